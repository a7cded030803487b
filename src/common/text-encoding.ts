import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { UserError } from './errors.js';

/** Stands for bytes that were not UTF-8. It is a Unicode noncharacter, so real text does not hold it. */
export const UNDECODABLE = '\uFDD0';

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

const BYTE_ORDER_MARKS: [encoding: string, hex: string][] = [
  ['utf-32le', 'fffe0000'],
  ['utf-32be', '0000feff'],
  ['utf-16le', 'fffe'],
  ['utf-16be', 'feff'],
  ['utf-8', 'efbbbf'],
];

/**
 * Decodes what a file's first bytes mark, else `declared`, else UTF-8.
 * Code pages are never guessed: the same bytes are other letters in each of them.
 */
export function createDecoder(head: Buffer, declared = 'utf-8'): Decoder {
  const start = head.subarray(0, 4).toString('hex');
  const encoding =
    BYTE_ORDER_MARKS.find(([, mark]) => start.startsWith(mark))?.[0] ?? detectUnmarkedUtf16(head) ?? declared;
  if (/^utf-?8$/i.test(encoding)) return createUtf8Decoder();
  const known: boolean = iconv.encodingExists(encoding);
  if (!known) throw new UserError(`"${encoding}" is not a known encoding; an example is windows-1252`);
  return iconv.getDecoder(encoding);
}

/** Every format that is read starts with ASCII, which in UTF-16 has a zero in every other byte. */
function detectUnmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [...head.subarray(0, 4)].map((byte) => (byte === 0 ? '0' : 'x')).join('');
  return { x0x0: 'utf-16le', '0x0x': 'utf-16be' }[zeros];
}

function createUtf8Decoder(): Decoder {
  let held: Buffer = Buffer.alloc(0);
  let first = true;
  return {
    write(bytes) {
      const all = Buffer.concat([held, bytes]);
      const end = findLastCharacterStart(all);
      held = all.subarray(end);
      const text = markUndecodable(all.subarray(0, end));
      if (!first || text === '') return text;
      first = false;
      return text.replace(/^\uFEFF+/, '');
    },
    end: () => markUndecodable(held).replace(/^\uFEFF/, ''),
  };
}

/** Where a multi-byte character that may go on in the next read begins. */
function findLastCharacterStart(bytes: Buffer): number {
  for (let index = bytes.length - 1; index >= Math.max(0, bytes.length - 3); index--) {
    const byte = bytes.readUInt8(index);
    if (byte < 0x80) break;
    if (byte >= 0xc0) return index;
  }
  return bytes.length;
}

/** Line by line, so that a real U+FFFD on a sound line is left alone. */
function markUndecodable(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split('\n');
  return lines
    .map((line) => Buffer.from(line, 'latin1'))
    .map((line) => (isUtf8(line) ? line.toString() : line.toString().replaceAll('\uFFFD', UNDECODABLE)))
    .join('\n');
}
