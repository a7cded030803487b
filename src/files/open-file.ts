import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { UserError } from '../common/errors.js';
import { decodeText, MAGIC_LENGTH, STANDARD_INPUT, unzipStream } from './read-text.js';

/** A regular file's path, or bytes that had to be held because their reader jumps about in them. */
export type Seekable = string | Buffer;

type BinaryFormat = 'workbook' | 'parquet';
type OpenFile = { format: 'text'; text: AsyncIterable<string> } | { format: BinaryFormat; source: Seekable };

const MAX_HELD_BYTES = 256 * 2 ** 20;

/** Tells the formats of rows apart by their first bytes, so that a pipe works too. Throws UserError. */
export async function openFile(path: string, encoding: string | undefined): Promise<OpenFile> {
  if (path !== STANDARD_INPUT && (await stat(path)).isFile()) {
    const format = detectFormat(path, await readHead(path));
    if (format) return { format, source: path };
  }
  const [head, bytes] = await unzipStream(path === STANDARD_INPUT ? process.stdin : createReadStream(path));
  const format = detectFormat(path, head);
  return format
    ? { format, source: await hold(bytes) }
    : { format: 'text', text: decodeText(head, bytes, encoding) };
}

/** The container of Office's old formats, and of its new ones once they have a password. */
export function isCompoundFile(head: Buffer): boolean {
  return head.toString('hex', 0, 4) === 'd0cf11e0';
}

function detectFormat(path: string, head: Buffer): BinaryFormat | undefined {
  const start = head.toString('latin1', 0, MAGIC_LENGTH);
  if (start.startsWith('PK\x03\x04')) return 'workbook';
  // A header may start with these letters too.
  const parquet = /\.(parquet|pq)$/i.test(path) || /^.{4}[^\t\n\r -~]/s.test(start);
  if (parquet && start.startsWith('PAR1')) return 'parquet';
  if (/\.(parquet|pq)/i.test(path) && start.startsWith('PARE'))
    throw new UserError('this Parquet file is encrypted; save a copy that is not');
  if (isCompoundFile(head))
    throw new UserError('this workbook has a password or the old .xls format; save it as .xlsx, without one');
  if (start === '%PDF-') throw new UserError('this is a PDF, not a table; give it a name that ends in .pdf');
  return undefined;
}

async function readHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(MAGIC_LENGTH));
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function hold(bytes: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    if ((size += chunk.length) > MAX_HELD_BYTES) {
      throw new UserError(
        `a workbook or Parquet file that is piped or gzipped may have ${MAX_HELD_BYTES / 2 ** 20} MiB; give the plain file`,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
