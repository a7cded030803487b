import { type Compound, sliceWords, type Span, type Word, type WordRange } from './analyzer.js';
import { foldAccents } from './normalize.js';

/*
 * A code such as KT-R4820DW is found by its words, and by three more kinds of term:
 * - exact, `=kt-r4820dw`: as it is written;
 * - joined, `ktr4820dw`: without its separators;
 * - partial, such as `+r4820`: some of its words in a row, joined.
 */

const SEPARATORS = /^[-_./\\:@+#&'=~?%]{0,3}$/;
/** These separate codes from each other too, as in a path or in `react@18.2.0`. */
const OUTER_SEPARATOR = /[/\\:@=?&]/;
const PREFIX = /(?<=^|[^\p{L}\p{N}.#@$&-])(?:--|[.#@$])$/u;
const SUFFIX = /^(?:\+\+|[+#](?![\p{L}\p{N}+#]))/u;
const MAX_PARTIAL_WORDS = 7;
/** More than any separator has. */
const MAX_GAP = 8;

/** The symbols in one form, whatever their width or their kind of dash or apostrophe. */
function readSymbols(text: string, start: number, end: number): string {
  const symbols = text.slice(Math.max(start, 0), end);
  return /^[\n -~]*$/.test(symbols)
    ? symbols
    : symbols
        .replace(/[！-～]/g, (wide) => wide.normalize('NFKC'))
        .replace(/[‐‑‒–−]/g, '-')
        .replace(/[’ʼ]/g, "'");
}

/** A text's words, with what lies between them. */
export class CodeReader {
  constructor(
    private readonly text: string,
    private readonly words: Word[],
    /** The joined term of a compound of letters is that of a word. */
    private readonly toWordTerm: (letters: string) => string,
  ) {}

  /** Also marks the words that are affixed or in a code. */
  read(): { compounds: Compound[]; spans: Span[] } {
    const { words } = this;
    words.forEach((word, at) => {
      this.#readAffixes(word);
      word.isFraction = this.#followsDot(at) && !this.#followsDot(at - 1) && !this.#followsDot(at + 1);
    });
    const compounds = this.#split({ first: 0, count: words.length }, (at) => !this.#isJoined(at)).map(
      (range) => ({ ...range, isCode: this.#isCode(range) }),
    );
    for (const compound of compounds)
      if (compound.isCode) for (const word of sliceWords(words, compound)) word.inCode = true;
    return {
      compounds,
      spans: [
        ...compounds.flatMap((compound) => this.#listSpans(compound)),
        ...this.#listLongNumbers(compounds),
      ],
    };
  }

  #readAffixes(word: Word): void {
    const { text } = this;
    const { start, end, kind } = word;
    if (kind === 'unspaced' || (text[start - 1] === ' ' && text[end] === ' ')) return;
    let [prefix = ''] = PREFIX.exec(readSymbols(text, start - 3, start)) ?? [];
    if (kind === 'digits' && prefix !== '#') prefix = '';
    const [suffix = ''] = SUFFIX.exec(readSymbols(text, end, end + 2)) ?? [];
    if (!prefix && !suffix) return;
    const term = `=${prefix}${foldAccents(word.text)}${suffix}`;
    word.affixed = { term, start: start - prefix.length, end: end + suffix.length };
    word.inCode = true;
  }

  /** What lies before the word at that place. */
  #gap(at: number): string {
    const start = this.words[at]?.start ?? 0;
    return readSymbols(this.text, Math.max(this.words[at - 1]?.end ?? 0, start - MAX_GAP), start);
  }

  #followsDot(at: number): boolean {
    return (
      this.words[at]?.kind === 'digits' && this.words[at - 1]?.kind === 'digits' && this.#gap(at) === '.'
    );
  }

  #isJoined(at: number): boolean {
    const [before, word] = [this.words[at - 1], this.words[at]];
    if (!before || !word || this.text[before.end] === ' ') return false;
    if (before.kind === 'unspaced' || word.kind === 'unspaced') return false;
    const gap = this.#gap(at);
    if (gap === ',') return before.kind === 'digits' && word.kind === 'digits';
    return SEPARATORS.test(gap) && gap !== '...' && gap !== '--';
  }

  /** Cuts before each word for which `isCut` holds, and gives the pieces of more than one word. */
  #split({ first, count }: WordRange, isCut: (at: number) => boolean): WordRange[] {
    const ranges: WordRange[] = [];
    for (let [from, at] = [first, first + 1]; at <= first + count; at++) {
      if (at < first + count && !isCut(at)) continue;
      if (at - from > 1) ranges.push({ first: from, count: at - from });
      from = at;
    }
    return ranges;
  }

  #write({ first, count }: WordRange): string {
    return sliceWords(this.words, { first, count })
      .map((word, at) => (at > 0 ? this.#gap(first + at) : '') + foldAccents(word.text))
      .join('');
  }

  #isCode(range: WordRange): boolean {
    const written = this.#write(range);
    const words = sliceWords(this.words, range);
    if (words.some(({ kind }) => kind === 'digits'))
      // An amount is none: 3.5, 1,000, 10:30, 2nd, 4.5mm, 2-person.
      return !/^\d{1,4}(?:,\d{3})*(?:[.,:]\d+|[-/]\d{1,2})?(?:\p{L}{0,3}|-\p{L}{4,})$/u.test(written);
    if (/^(?:\p{L}\.)+\p{L}$/u.test(written)) return false;
    const typed = this.text.slice(words[0]?.start, words.at(-1)?.end);
    const isPath = /\/.*\//.test(written) || this.text[(words[0]?.start ?? 0) - 1] === '/';
    return isPath || /[._@:\\]/.test(written) || /^[A-Z]+(?:-[A-Z]+)+$/.test(typed);
  }

  #listSpans(compound: Compound): Span[] {
    const segments = this.#split(compound, (at) => OUTER_SEPARATOR.test(this.#gap(at)));
    const versions = segments
      .filter(
        ({ first, count }) => count > 2 && this.words[first]?.text === 'v' && this.#gap(first + 1) === '',
      )
      .map(({ first, count }) => ({ first: first + 1, count: count - 1 }));
    const wholes = [compound, ...segments.filter(({ count }) => count < compound.count), ...versions];
    return [
      ...wholes.flatMap(({ first, count }) =>
        [
          `=${this.#write({ first, count })}${this.#readSuffix(first + count - 1)}`,
          this.#join({ first, count }),
        ].flatMap((term) => (term ? { term, first, count } : [])),
      ),
      ...(compound.isCode ? segments.flatMap((segment) => this.#listPartials(segment)) : []),
    ];
  }

  #readSuffix(at: number): string {
    return /[+#]*$/.exec(this.words[at]?.affixed?.term ?? '')?.[0] ?? '';
  }

  /** Digits in groups, where those are not a whole compound: the 1,299 of 1,299.00, or +1 (555) 123-4567. */
  #listLongNumbers(compounds: Compound[]): Span[] {
    const { words } = this;
    const findGroups = (isJoined: (at: number) => boolean): WordRange[] =>
      this.#split(
        { first: 0, count: words.length },
        (at) => words[at]?.kind !== 'digits' || words[at - 1]?.kind !== 'digits' || !isJoined(at),
      );
    const amounts = findGroups((at) => this.#gap(at) === ',' && words[at]?.text.length === 3);
    const phones = findGroups((at) => /^(?:[ -]|\) ?| \()$/.test(this.#gap(at)))
      .filter(({ count }) => count <= MAX_PARTIAL_WORDS)
      .flatMap(({ first, count }) => [
        { first, count },
        // Without the country's code.
        ...(this.#gap(first).endsWith('+') ? [{ first: first + 1, count: count - 1 }] : []),
      ])
      .filter((range) => range.count > 1 && /^\d{7,15}$/.test(joinWords(sliceWords(words, range))));
    const known = new Map(compounds.map(({ first, count }) => [first, count]));
    return [...amounts, ...phones]
      .filter(({ first, count }) => known.get(first) !== count)
      .map((range) => ({ ...range, term: joinWords(sliceWords(words, range)) }));
  }

  /** Undefined for a short number or a decimal, since 3.5 is not 35. */
  #join(range: WordRange): string | undefined {
    const words = sliceWords(this.words, range);
    const joined = joinWords(words);
    if (words.every(({ kind }) => kind === 'letters')) return this.toWordTerm(joined);
    if (range.count > 2 || words.some(({ kind }) => kind === 'letters')) return joined;
    return joined.length < 4 || /[.:]|,(?!\d{3}$)/.test(this.#write(range)) ? undefined : joined;
  }

  #listPartials(segment: WordRange): Span[] {
    const spans: Span[] = [];
    const end = segment.first + segment.count;
    if (segment.count > MAX_PARTIAL_WORDS) return spans;
    for (let first = segment.first; first < end; first++)
      for (let count = 2; count < segment.count && first + count <= end; count++)
        spans.push({ term: toPartialTerm(sliceWords(this.words, { first, count })), first, count });
    return spans;
  }
}

/** Without separators, but for a decimal point: 1.5L is not 15L. */
export function joinWords(words: Word[]): string {
  return words
    .map(({ text, isFraction }, at) => (isFraction && at > 0 ? '.' : '') + foldAccents(text))
    .join('');
}

export function toPartialTerm(words: Word[]): string {
  return `+${joinWords(words)}`;
}

export const isExactTerm = (term: string): boolean => term.startsWith('=');
