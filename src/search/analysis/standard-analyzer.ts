import type { Language } from '../../api/analyzer.js';
import { digest } from '../../common/digest.js';
import { listAccentVariants } from './accent-variants.js';
import { type AnalyzedText, type Analyzer, isBreak, type Word } from './analyzer.js';
import { CodeReader } from './codes.js';
import { detach, foldAccents, normalizeWord } from './normalize.js';
import { type RawWord, splitWords } from './split-words.js';
import { loadStemmer, type Stemmer } from './stemmers.js';
import { listTitleTerms, toIndexedTitle } from './titles.js';

const CACHED_CHARACTERS = 400_000;
const MAX_LOOKUP_LENGTH = 40;

type Form = Pick<Word, 'text' | 'terms'>;

/**
 * The analysis of a pipeline that sets no tokenizers or filters. Its terms are stored with each chunk, so a change
 * to what it makes of a text must raise `ANALYSIS_VERSION`.
 */
export class StandardAnalyzer implements Analyzer {
  static readonly #loaded = new Map<Language, Promise<StandardAnalyzer>>();

  readonly standard = true;
  readonly #forms = new Map<string, Form>();
  #characters = 0;

  private constructor(
    private readonly language: Language,
    private readonly stem: Stemmer,
  ) {}

  static load(language: Language): Promise<StandardAnalyzer> {
    const loading =
      this.#loaded.get(language) ??
      loadStemmer(language).then((stem) => new StandardAnalyzer(language, stem));
    this.#loaded.set(language, loading);
    return loading;
  }

  analyze(texts: string[]): Promise<AnalyzedText[]> {
    return Promise.resolve(texts.map((text) => this.#analyzeText(text)));
  }

  toTerms(words: string[]): Promise<string[]> {
    return Promise.resolve(words.map((word) => this.#toPlainTerm(word)));
  }

  expand({ text, terms, kind }: Word): string[] {
    const variants = kind === 'letters' ? listAccentVariants(text, this.language) : [];
    return [...new Set([...terms, ...variants.map((variant) => foldAccents(this.stem(variant)))])];
  }

  /** The index cuts at all but letters and digits, so the rest is escaped. Terms have no capitals of their own. */
  toLookup(term: string): string {
    if (term.length > MAX_LOOKUP_LENGTH) return `H${digest(term).slice(0, 16)}`;
    return toIndexedTitle(term).replace(
      /[^\p{L}\p{Nd}]|[\u{10000}-\u{10ffff}]/gu,
      (sign) => `U${sign.codePointAt(0)?.toString(36)}`,
    );
  }

  /** What a chunk's record holds for the full-text index: each of its terms once. */
  toIndexText(text: string): string {
    const { words, spans, titles } = this.#analyzeText(text);
    const terms = new Set([...titles, ...spans.map(({ term }) => term)]);
    for (const word of words) {
      for (const term of word.terms) terms.add(term);
      if (word.affixed) terms.add(word.affixed.term);
    }
    terms.delete('');
    return Array.from(terms, (term) => this.toLookup(term)).join(' ');
  }

  #analyzeText(text: string): AnalyzedText {
    const words: Word[] = [];
    let before: Word | undefined;
    for (const raw of splitWords(text)) {
      const { start, end, kind } = raw;
      const form = this.#toForm(raw);
      const afterBreak = before !== undefined && isBreak(text, before, start);
      // A dictionary would cut a text and a question differently, so pairs of characters are indexed.
      if (kind === 'unspaced' && before?.kind === kind && before.end === start)
        before.terms = [before.text + form.text, before.text];
      before = {
        start,
        end,
        text: form.text,
        terms: form.terms,
        kind,
        afterBreak,
        inCode: false,
        isFraction: false,
        affixed: undefined,
      };
      words.push(before);
    }
    const { compounds, spans } = new CodeReader(text, words, (letters) => this.#toPlainTerm(letters)).read();
    return { words, compounds, spans, titles: listTitleTerms(text, words) };
  }

  #toForm({ written, kind }: RawWord): Form {
    const known = this.#forms.get(written);
    if (known) return known;
    if ((this.#characters += written.length + 10) > CACHED_CHARACTERS) {
      this.#forms.clear();
      this.#characters = 0;
    }
    const key = detach(written);
    const text = normalizeWord(key, this.language === 'turkish');
    // A stemmer needs the accents, and a question may lack them, so a word is stemmed both ways.
    const terms =
      kind === 'letters' ? [...new Set([foldAccents(this.stem(text)), this.#toPlainTerm(text)])] : [text];
    const form = { text, terms };
    this.#forms.set(key, form);
    return form;
  }

  #toPlainTerm(word: string): string {
    return foldAccents(this.stem(foldAccents(word)));
  }
}
