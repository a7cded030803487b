import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { describeError, readErrorCode, shorten, UserError } from '../common/errors.js';
import { MAX_MESSAGE_BYTES } from '../common/input-limits.js';
import { unifyLineBreaks } from '../common/normalize-text.js';
import { createDecoder } from '../common/text-encoding.js';

export const STANDARD_INPUT = '-';

/** Whether an error means bad content or a failed system call. Any other error is a bug. */
export function isFileFault(error: unknown): boolean {
  return error instanceof UserError || readErrorCode(error) !== undefined;
}

/** Libraries report damage with plain errors. This makes such an error a fault of the file. */
export function toFileFault(error: unknown, format: string): unknown {
  if (error instanceof UserError || (error instanceof Error && 'syscall' in error)) return error;
  return new UserError(`this is damaged, or not ${format} (${shorten(describeError(error), 200)})`);
}

/** Reads ahead until `enough` returns true, and returns what was read along with the whole stream again. */
export async function peek<T>(
  source: AsyncIterable<T>,
  enough: (head: T[]) => boolean,
): Promise<[T[], AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!enough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    // Taken out, so that it is not held for as long as the stream lasts.
    yield* head.splice(0);
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}

/** An archive can be made to hold itself. */
const MAX_GZIP_LAYERS = 4;

/** As many of a file's first bytes as tell its format. */
export const MAGIC_LENGTH = 5;

/** Undoes gzip, if there is any, and returns the first bytes along with the whole stream. */
export async function unzipStream(
  source: AsyncIterable<Buffer>,
  layers = 0,
): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const [head, whole] = await peek(source, (chunks) => Buffer.concat(chunks).length >= MAGIC_LENGTH);
  const start = Buffer.concat(head);
  if (start.subarray(0, 2).toString('hex') !== '1f8b') return [start, whole];
  if (layers === MAX_GZIP_LAYERS) throw new UserError(`this is gzipped more than ${layers} times over`);
  // A failure on either side destroys the last stream, and so reaches its reader.
  return unzipStream(
    pipeline(Readable.from(whole), createGunzip(), () => undefined),
    layers + 1,
  );
}

/** A file's text in pieces, in one pass, so that a pipe works too. It is unzipped, and every line ends in LF. */
export async function* readText(path: string, encoding: string | undefined): AsyncGenerator<string> {
  const [head, bytes] = await unzipStream(path === STANDARD_INPUT ? process.stdin : createReadStream(path));
  if (/^(504b0304|d0cf11e0)/.test(head.subarray(0, 4).toString('hex')))
    throw new UserError('this is a workbook or a zip archive, not text');
  yield* decodeText(head, bytes, encoding);
}

export async function* decodeText(
  head: Buffer,
  bytes: AsyncIterable<Buffer>,
  encoding: string | undefined,
): AsyncGenerator<string> {
  const decoder = createDecoder(head, encoding);
  let held = '';
  for await (const chunk of bytes) {
    const text = held + decoder.write(chunk);
    held = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? '';
    yield cleanFileText(text.slice(0, text.length - held.length));
  }
  yield cleanFileText(held + (decoder.end() ?? ''));
}

/** Text as any system saved it, with lines that end in LF. Ctrl-Z ended files on DOS. */
export function cleanFileText(text: string): string {
  // eslint-disable-next-line no-control-regex
  return unifyLineBreaks(text, { inFile: true }).replace(/(?<=^|\n)\u001A$/, '');
}

export interface Line {
  number: number;
  text: string;
}

/** A line over the size limit is cut just past it, so that memory stays bounded and the limit still trips. */
export async function* splitLines(text: AsyncIterable<string>): AsyncGenerator<Line> {
  let number = 0;
  let current = '';
  for await (const piece of text) {
    for (const [index, part] of piece.split('\n').entries()) {
      if (index > 0) {
        yield { number: ++number, text: current };
        current = '';
      }
      if (current.length <= MAX_MESSAGE_BYTES) current += part;
    }
  }
  if (current !== '') yield { number: number + 1, text: current };
}
