import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { redact, shorten, UserError } from '../../../common/errors.js';
import { createFetch, explainFetchError, type Fetch } from '../http/create-fetch.js';

const ANSWER_WITHIN_MS = 15_000;
/** A large file may take any time, so long as it keeps coming. */
const STALL_MS = 60_000;

/** One revision of a model on the Hugging Face hub, or on the mirror that HF_ENDPOINT names. */
export class HubRepository {
  readonly #fetch: Fetch;
  readonly #root: string;
  readonly #token: string | undefined;

  constructor(
    name: string,
    revision: string,
    private readonly env: NodeJS.ProcessEnv,
  ) {
    const hub = (env['HF_ENDPOINT'] ?? 'https://huggingface.co').replace(/\/+$/, '');
    if (!URL.canParse(hub)) throw new UserError('HF_ENDPOINT is not an address');
    this.#root = `${hub}/${name}/resolve/${revision}`;
    this.#fetch = createFetch(env);
    this.#token = env['HF_TOKEN']?.trim();
  }

  /** Saves a file under its path in the folder, whole or not at all. False if the hub has no such file. */
  async download(path: string, folder: string): Promise<boolean> {
    const request = new AbortController();
    const giveUp = (): void => request.abort(new Error('it did not answer in time'));
    let timer = setTimeout(giveUp, ANSWER_WITHIN_MS);
    const url = new URL(`${this.#root}/${path}`);
    const fail = (error: unknown): never => {
      const { reason } = explainFetchError(error, url, this.env);
      throw new UserError(`cannot download ${path} from the hub: ${redact(reason, this.#token)}`);
    };

    try {
      const headers: Record<string, string> = this.#token ? { authorization: `Bearer ${this.#token}` } : {};
      const response = await this.#fetch(url, { headers, signal: request.signal }).catch(fail);
      if (!response.ok || !response.body) {
        await response.body?.cancel();
        if (response.status === 404) return false;
        throw new UserError(redact(explainRefusal(response, path), this.#token));
      }
      clearTimeout(timer);
      timer = setTimeout(giveUp, STALL_MS);
      await saveAtomically(response.body, join(folder, path), () => timer.refresh()).catch(fail);
      return true;
    } finally {
      clearTimeout(timer);
    }
  }
}

function explainRefusal({ status, headers }: Response, path: string): string {
  const words = headers.get('x-error-message');
  const says = words ? ` (it says: ${shorten(words, 300)})` : '';
  const fix = [401, 403].includes(status)
    ? '; check the name, and for a private or gated model HF_TOKEN'
    : '';
  return `the hub answered ${status} for ${path}${says}${fix}`;
}

async function saveAtomically(
  body: AsyncIterable<Uint8Array>,
  file: string,
  progressed: () => void,
): Promise<void> {
  async function* watch(): AsyncGenerator<Uint8Array> {
    for await (const bytes of body) {
      progressed();
      yield bytes;
    }
  }
  const draft = `${file}.part-${randomUUID()}`;
  await mkdir(dirname(file), { recursive: true });
  try {
    await pipeline(watch, createWriteStream(draft));
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}
