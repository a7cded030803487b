import { digest } from '../../common/digest.js';
import type { Word } from './analyzer.js';
import { foldAccents } from './normalize.js';

const MAX_TITLE_LENGTH = 200;
const MAX_TITLES = 8;
const MAX_CUTS = 3;
/** What a template puts between a title and the rest of its line. */
const TITLE_END = /[.:：!?]\s|[。：]|\s[-–—|(]/;

/** The terms of a title that has these words: as a whole line, and as a part of one. */
export function toTitleTerms(words: Word[]): { line: string; part: string } {
  const name = digest(words.map((word) => word.affixed?.term ?? foldAccents(word.text)).join(' ')).slice(
    0,
    12,
  );
  return { line: `^${name}`, part: `~${name}` };
}

/** The index does not tell the two apart, so a question needs one look-up for both. */
export function toIndexedTitle(term: string): string {
  return term.startsWith('~') ? `^${term.slice(1)}` : term;
}

/**
 * A chunk does not say which of its text is a title. So these count as one: its first line, a short line that
 * is a paragraph or a Markdown heading, the first line up to a colon, dash or full stop, and what follows its colon.
 */
export function listTitleTerms(text: string, words: Word[]): string[] {
  const terms: string[] = [];
  for (let first = 0, next; first < words.length && terms.length < MAX_TITLES; first = next) {
    const { start } = words[first] as Word;
    const found = text.indexOf('\n', start);
    const [lineStart, lineEnd] = [text.lastIndexOf('\n', start) + 1, found < 0 ? text.length : found];
    for (next = first + 1; (words[next]?.start ?? Infinity) < lineEnd;) next++;

    const isParagraph = text[lineStart - 2] === '\n' && (text[lineEnd + 1] ?? '\n') === '\n';
    const standsOut = first === 0 || isParagraph || text[lineStart] === '#';
    const line = words.slice(first, next);
    if (standsOut && isShort(line)) terms.push(toTitleTerms(line).line);
    if (first === 0) terms.push(...splitFirstLine(text, line).map((part) => toTitleTerms(part).part));
  }
  return terms;
}

function splitFirstLine(text: string, line: Word[]): Word[][] {
  const readGap = (at: number): string => text.slice(line[at - 1]?.end, line[at]?.start);
  const cuts: number[] = [];
  for (let at = 1; at < line.length && cuts.length < MAX_CUTS; at++)
    if (TITLE_END.test(readGap(at))) cuts.push(at);
  const colon = cuts.find((at) => /[:：]/.test(readGap(at)));
  // A full stop may be that of "Dr.", so the title may go on to the next sign.
  const last = cuts.findIndex((at) => !readGap(at).includes('.') || line[at]?.afterBreak);
  const openings = cuts.slice(0, last < 0 ? undefined : last + 1).map((at) => line.slice(0, at));
  return [...openings, ...(colon === undefined ? [] : [line.slice(colon)])].filter(isShort);
}

function isShort(words: Word[]): boolean {
  return (words.at(-1)?.end ?? 0) - (words[0]?.start ?? 0) <= MAX_TITLE_LENGTH;
}
