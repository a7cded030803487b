import { type AsyncBuffer, asyncBufferFromFile } from 'hyparquet';

/** A file's path or its bytes, in the form that the library reads. */
export async function openParquetSource(source: string | Uint8Array): Promise<AsyncBuffer> {
  if (typeof source === 'string') return asyncBufferFromFile(source);
  return {
    byteLength: source.length,
    slice: (start, end) => new Uint8Array(source.subarray(start, end)).buffer,
  };
}
