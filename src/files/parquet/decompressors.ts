import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { Compressors } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { UserError } from '../../common/errors.js';

type Decompress = (input: Uint8Array, length: number) => Uint8Array;

/** Writers aim at 1 MiB. */
const MAX_PAGE_BYTES = 512 * 2 ** 20;

const codecs: Record<string, Decompress> = {
  ...compressors,
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length + 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length + 1 }),
};

function limit(decompress: Decompress): Decompress {
  return (input, length) => {
    if (length > MAX_PAGE_BYTES)
      throw new UserError(`a page unpacks to over ${MAX_PAGE_BYTES / 2 ** 20} MiB`);
    const page = decompress(input, length);
    // The library takes a page to start where its memory does, which a pooled Buffer does not.
    return Buffer.isBuffer(page) ? new Uint8Array(page) : page;
  };
}

export const DECOMPRESSORS: Compressors = Object.fromEntries(
  Object.entries(codecs).map(([name, decompress]) => [name, limit(decompress)]),
);
