import { BadInput } from '../../common/errors.js';
import { createLimitError } from '../../common/input-limits.js';

// A document's text is one string, whose digest says whether its chunks are current. So its structure is written into
// that string: prose stands as it is, and any other block stands between two NULs, which no real text holds.

export type Block =
  /** One without text only ends the sections of its level and below. */
  | { kind: 'heading'; level: number; text: string }
  | { kind: 'prose'; text: string }
  | { kind: 'code'; text: string }
  /** A line for each row. The header's lines come first. */
  | { kind: 'table'; headerRows: number; text: string };

/** A template's own headings have the levels up to this one. Those within a value come below them. */
export const TEMPLATE_LEVELS = 6;

/** A heading's level and a header's rows are written as one digit of this base. */
const RADIX = 36;

export function encodeBlock(block: Exclude<Block, { kind: 'prose' }>): string {
  const number = block.kind === 'heading' ? block.level : block.kind === 'table' ? block.headerRows : 0;
  return `\0${block.kind.charAt(0)}${number.toString(RADIX)}${block.text}\0`;
}

export function hasStructure(text: string): boolean {
  return text.includes('\0');
}

/** The blocks in turn, each with the offset at which it ends. */
export function* iterateBlocks(text: string): Generator<[Block, end: number]> {
  for (let start = 0, isProse = true; start < text.length; isProse = !isProse) {
    const found = text.indexOf('\0', start);
    const end = found < 0 ? text.length : found;
    const block = isProse ? undefined : decodeBlock(text.slice(start, end));
    const prose = isProse ? text.slice(start, end).trim() : '';
    if (block) yield [block, end];
    else if (prose !== '') yield [{ kind: 'prose', text: prose }, end];
    start = end + 1;
  }
}

function decodeBlock(encoded: string): Block {
  const [number, text] = [parseInt(encoded.charAt(1), RADIX), encoded.slice(2)];
  if (encoded.startsWith('h')) return { kind: 'heading', level: number, text };
  return encoded.startsWith('t') ? { kind: 'table', headerRows: number, text } : { kind: 'code', text };
}

/** The text without its structure, on one line, and no longer than `most`. */
export function flattenText(text: string, most = Infinity): string {
  let line = '';
  for (const [block] of iterateBlocks(text)) {
    for (const [word] of block.text.matchAll(/\S+/g)) {
      line += line === '' ? word : ` ${word}`;
      if (line.length >= most) return line.slice(0, most).replace(/[ \uD800-\uDBFF]$/, '');
    }
  }
  return line;
}

const OVERLONG = createLimitError('text').message;

/** Stands for a text that could not be built: one NUL, and the reason unless that is its length. */
export function encodeRefusal({ message }: BadInput): string {
  return message === OVERLONG ? '\0' : `\0${message}`;
}

export function decodeRefusal(text: string): BadInput | undefined {
  if (!text.startsWith('\0') || text.includes('\0', 1)) return undefined;
  return new BadInput('too-large', text.slice(1) || OVERLONG);
}
