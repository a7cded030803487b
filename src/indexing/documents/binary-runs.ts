import { TextBuilder } from './text-builder.js';

type Range = [start: number, end: number];

/** Longer than any digest or identifier that someone might search for. */
const MIN_ENCODED = 256;
// Written as {60,}, it would overflow the stack on a run of megabytes.
const ENCODED_LINE = /[\w+/-]{60}[\w+/-]*={0,2}/g;
/** A line break may have become a space, or be escaped as in JSON. */
const NEXT_LINE = /(?:\s|\\[rn]){1,40}([\w+/-]+={0,2})/y;

const DATA_URI = /\bdata:(?:[a-z]{1,20}\/[\w.+-]{1,100}|(?=;))(?:;[\w.+=%-]{1,100}){0,8},/gi;
const BASE64_PAYLOAD = /[\w+/%=-]*/y;
const PLAIN_PAYLOAD = /[^\s")>]*/y;
/** An image that is written out has spaces, so it goes on to its closing tag or to the end of its line. */
const SVG_START = /<svg|<\?xml|%3Csvg/iy;
const SVG_END = /(?:<|%3C)(?:\/|%2F)svg(?:>|%3E)|(?=\n)|$/gi;

// eslint-disable-next-line no-control-regex -- These are what shows that bytes were read as text.
const CONTROL = /[\0-\x08\x0e-\x1a\x1c-\x1f]/g;
/** Separators and terminal codes repeat a few control characters, while bytes have all of them. */
const RAW_BYTES = { gap: 128, count: 16, kinds: 10 };

/** Takes out data URIs, long runs of base64 or hex, and bytes that were read as text. Other text is left as it is. */
export function stripBinaryRuns(text: string): string {
  const stripped = removeRanges(text, findDataUris(text), '');
  if (stripped.length < RAW_BYTES.count) return stripped;
  const decoded = removeRanges(stripped, findEncodedRuns(stripped), '');
  return removeRanges(decoded, findRawBytes(decoded), ' ');
}

function removeRanges(text: string, ranges: Iterable<Range>, filler: string): string {
  let [kept, from]: [TextBuilder | undefined, number] = [undefined, 0];
  for (const [start, end] of ranges) {
    (kept ??= new TextBuilder()).add(text.slice(from, start) + filler);
    from = end;
  }
  return kept ? kept.toString() + text.slice(from) : text;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

const endOf = (match: RegExpExecArray): number => match.index + match[0].length;

function* findDataUris(text: string): Generator<Range> {
  for (let end = 0, head; (head = matchAt(DATA_URI, text, end));) {
    const start = endOf(head);
    const isBase64 = /;base64,$/i.test(head[0]);
    const plain = matchAt(SVG_START, text, start) ? SVG_END : PLAIN_PAYLOAD;
    end = endOf(matchAt(isBase64 ? BASE64_PAYLOAD : plain, text, start) ?? head);
    // The first line shares its width with the head, so the second one shows whether the payload is wrapped.
    const second = isBase64 && text[end - 1] !== '=' ? matchAt(NEXT_LINE, text, end) : null;
    if (second?.[1] && second[1].length >= 60 && isBase64Like(second[1]))
      end = findLastLine(text, endOf(second), second[1].length);
    yield [head.index, end];
  }
}

function* findEncodedRuns(text: string): Generator<Range> {
  for (let end = 0, first; (first = matchAt(ENCODED_LINE, text, end));) {
    end = endOf(first);
    const isLong = first[0].length >= MIN_ENCODED;
    if (isLong && isHex(first[0])) {
      // PostgreSQL writes bytes with a backslash before the x.
      yield [first.index - Number(text.startsWith('\\x', first.index - 1)), end];
      continue;
    }
    const isWrapped = matchAt(NEXT_LINE, text, end)?.[1]?.length === first[0].length;
    const last = isWrapped ? findLastLine(text, end, first[0].length) : end;
    if (last - first.index >= MIN_ENCODED && isBase64Like(text.slice(first.index, last)))
      yield [first.index, last];
    end = last;
  }
}

/** Where base64 ends that is wrapped at the width, given the end of one line. */
function findLastLine(text: string, from: number, width: number): number {
  for (let end = from; ;) {
    const next = text[end - 1] === '=' ? null : matchAt(NEXT_LINE, text, end);
    const line = next?.[1];
    if (!next || !line || line.length > width) return end;
    if (line.length < width) return line.endsWith('=') || isBase64Like(line) ? endOf(next) : end;
    end = endOf(next);
  }
}

function isHex(run: string): boolean {
  return /^(?:0?x)?[\da-f]+$/i.test(run) && /\d/.test(run) && /[a-f]/i.test(run);
}

/** Paths and slugs have few capitals, part numbers no small letters, and gene sequences no digits. */
function isBase64Like(run: string): boolean {
  let [upper, lower, other] = [0, 0, 0];
  for (let at = 0; at < run.length; at++) {
    const code = run.charCodeAt(at);
    if (code >= 0x41 && code <= 0x5a) upper++;
    else if (code >= 0x61 && code <= 0x7a) lower++;
    else if (code === 0x2b || (code >= 0x2f && code <= 0x39)) other++;
  }
  return lower > 0 && other > 0 && upper * 4 >= upper + lower;
}

function* findRawBytes(text: string): Generator<Range> {
  for (let end = 0, first; (first = matchAt(CONTROL, text, end));) {
    const kinds = new Set<string>();
    let count = 0;
    end = first.index;
    for (let next; (next = matchAt(CONTROL, text, end)) && next.index - end <= RAW_BYTES.gap; count++) {
      kinds.add(next[0]);
      end = endOf(next);
    }
    if (count >= RAW_BYTES.count && kinds.size >= RAW_BYTES.kinds) yield [first.index, end];
  }
}
