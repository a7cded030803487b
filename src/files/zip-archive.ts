import { type Entry, fromBufferPromise, openPromise, type ZipFile } from 'yauzl';
import { UserError } from '../common/errors.js';
import { crc32 } from './crc32.js';
import type { Seekable } from './open-file.js';

const MAX_ENTRIES = 50_000;
/** Office's XML shrinks ten to fifty times, and a zip bomb a thousand. Small parts may do as they like. */
const MAX_RATIO = 200;
const SMALL_BYTES = 16 * 2 ** 20;

/** The container of Excel and Word files. Its parts are named in lower case, as the format ignores case. */
export class ZipArchive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: Map<string, Entry>,
  ) {}

  static async open(source: Seekable): Promise<ZipArchive> {
    const options = { lazyEntries: true, autoClose: false };
    const zip = await (typeof source === 'string'
      ? openPromise(source, options)
      : fromBufferPromise(source, options));
    try {
      if (zip.entryCount > MAX_ENTRIES) throw new UserError('this is a zip archive with too many parts');
      const entries = new Map<string, Entry>();
      let size = 0;
      for await (const entry of zip.eachEntry()) {
        if (entry.isEncrypted()) throw new UserError('this is a zip archive with a password');
        const name = entry.fileName.toLowerCase();
        if (entries.has(name)) throw new Error('two parts have one name');
        entries.set(name, entry);
        size += entry.uncompressedSize;
      }
      if (size > Math.max(SMALL_BYTES, zip.fileSize * MAX_RATIO))
        throw new UserError(`this unpacks to over ${MAX_RATIO} times its size, as a zip bomb does`);
      return new ZipArchive(zip, entries);
    } catch (error) {
      zip.close();
      throw error;
    }
  }

  get names(): string[] {
    return [...this.entries.keys()];
  }

  /** Unpacked, and 0 for a part that is not there. */
  sizeOf(name: string): number {
    return this.entries.get(name)?.uncompressedSize ?? 0;
  }

  /** Fails as soon as the part outgrows its declared size, and at its end if the checksum is wrong. */
  async *read(name: string): AsyncGenerator<Buffer> {
    const entry = this.entries.get(name);
    if (!entry) throw new Error(`the part ${name} is missing`);
    let checksum = 0;
    for await (const chunk of (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new Error(`the checksum of ${name} is wrong`);
  }

  close(): void {
    this.zip.close();
  }
}
