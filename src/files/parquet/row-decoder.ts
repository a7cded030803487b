import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { UserError } from '../../common/errors.js';
import { PACKAGE_FOLDER } from '../../common/version.js';
import type { DecoderInput, DecoderReply, RowRange } from './decoder-thread.js';

const THREAD = new URL('dist/files/parquet/decoder-thread.js', PACKAGE_FOLDER);

/** Decodes pages in a thread that can be stopped, since one wrong byte can send the library into an endless loop. */
export class RowDecoder {
  readonly #thread: Worker;
  readonly #failed = new AbortController();

  constructor(input: DecoderInput) {
    this.#thread = new Worker(THREAD, { workerData: input });
    this.#thread.on('error', (error) => this.#failed.abort(error)).unref();
  }

  /** The library's raw values for each row. Throws if they cannot be read within the time. */
  async decode(range: RowRange, seconds: number): Promise<unknown[][]> {
    const { signal } = this.#failed;
    const late = new Error(`rows ${range.rowStart + 1} to ${range.rowEnd} were not decoded in ${seconds} s`);
    const timer = setTimeout(() => this.#failed.abort(late), seconds * 1000);
    this.#thread.postMessage(range);
    const [reply] = (await once(this.#thread, 'message', { signal })
      .catch((error: unknown) => {
        signal.throwIfAborted();
        throw error;
      })
      .finally(() => clearTimeout(timer))) as [DecoderReply];
    if ('rows' in reply) return reply.rows;
    throw reply.isForUser ? new UserError(reply.error) : new Error(reply.error);
  }

  async close(): Promise<void> {
    await this.#thread.terminate();
  }
}
