import { type Grams, resolveAnalyzer } from '../../api/analyzer.js';
import type { Store } from '../../store/client/tables.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { analyze } from '../../store/search/keyword-terms.js';
import { type AnalyzedText, type Analyzer, type Extent, isBreak, type Word } from './analyzer.js';
import { detach } from './normalize.js';
import { buildTokenPattern } from './token-pattern.js';

const CACHED_CHARACTERS = 1_000_000;

/**
 * SurrealDB's own analysis, before any n-grams are cut: that of a pipeline with its own tokenizers or filters, and of
 * a generation from before the standard analysis. SurrealDB analyses each distinct word, once.
 */
export class StoreAnalyzer implements Analyzer {
  readonly standard = false;
  readonly grams: Grams | undefined;
  readonly #pattern: RegExp;
  readonly #name: string;
  #terms = new Map<string, string>();
  /** A word for each term. The older map serves the searches that began before the cache was emptied. */
  #words = { newer: new Map<string, string>(), older: new Map<string, string>() };
  #characters = 0;

  constructor(
    private readonly store: Store,
    { number, recipe }: Generation,
  ) {
    const settings = resolveAnalyzer(recipe.fullText);
    this.grams = settings.grams;
    this.#pattern = buildTokenPattern(settings);
    this.#name = settings.grams ? store.tables.wordAnalyzer(number) : store.tables.analyzer(number);
  }

  async analyze(texts: string[]): Promise<AnalyzedText[]> {
    const lists = texts.map((text) => [...text.matchAll(this.#pattern)]);
    const known = await this.#learn(lists.flatMap((matches) => matches.map(([written]) => written)));
    return lists.map((matches) => {
      let before: Extent | undefined;
      const words = matches.map(({ 0: text, index: start, input }): Word => {
        const afterBreak = before !== undefined && isBreak(input, before, start);
        const { end } = (before = { start, end: start + text.length });
        const kind = /^\p{L}+$/u.test(text) ? 'letters' : 'digits';
        return { start, end, text, terms: [known.get(text) ?? ''], kind, afterBreak, inCode: false };
      });
      return { words, compounds: [], spans: [], titles: [] };
    });
  }

  async toTerms(words: string[]): Promise<string[]> {
    const known = await this.#learn(words);
    return words.map((word) => known.get(word) ?? '');
  }

  expand({ terms }: Word): string[] {
    return [...terms];
  }

  /** The index analyses what it is asked for, and the stem of a stem may be another. */
  toLookup(term: string): string {
    return this.#words.newer.get(term) ?? this.#words.older.get(term) ?? term;
  }

  async #learn(words: string[]): Promise<Map<string, string>> {
    if (this.#characters > CACHED_CHARACTERS) {
      [this.#terms, this.#characters] = [new Map<string, string>(), 0];
      this.#words = { newer: new Map(), older: this.#words.newer };
    }
    const [known, { newer }] = [this.#terms, this.#words];
    const asked = [...new Set(words.filter((word) => !known.has(word)))].map(detach);
    const answers = await analyze(this.store, this.#name, asked);
    asked.forEach((word, at) => {
      const term = answers[at]?.[0] ?? '';
      known.set(word, term);
      if (!newer.has(term)) newer.set(term, word);
      this.#characters += word.length + 10;
    });
    return known;
  }
}
