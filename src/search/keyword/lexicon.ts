import { type Analyzer, analyzerOf } from '../../api/analyzer.js';
import { analyze } from '../../store/keywords.js';
import type { Generation } from '../../store/state.js';
import type { Store } from '../../store/tables.js';
import { tokenPattern } from './tokens.js';

const CACHED_CHARACTERS = 2_000_000;

/** A text's words, and the term of each. */
export interface Analysed {
  words: string[];
  terms: string[];
}

/** Turns texts into the index's terms, short of n-grams. SurrealDB analyses each distinct word, once. */
export class Lexicon {
  readonly analyzer: Analyzer;
  readonly pattern: RegExp;
  readonly #name: string;
  #terms = new Map<string, string>();
  #characters = 0;

  constructor(
    private readonly store: Store,
    { number, recipe }: Generation,
  ) {
    this.analyzer = analyzerOf(recipe.fullText);
    this.pattern = tokenPattern(this.analyzer);
    this.#name = this.analyzer.grams ? store.tables.wordAnalyzer(number) : store.tables.analyzer(number);
  }

  wordsOf(text: string): string[] {
    return text.match(this.pattern) ?? [];
  }

  read(texts: string[]): Promise<Analysed[]> {
    return this.analyse(texts.map((text) => this.wordsOf(text)));
  }

  async analyse(lists: string[][]): Promise<Analysed[]> {
    if (this.#characters > CACHED_CHARACTERS)
      [this.#terms, this.#characters] = [new Map<string, string>(), 0];
    const known = this.#terms;
    const unknown = new Set<string>();
    for (const words of lists) for (const word of words) if (!known.has(word)) unknown.add(word);

    // A match is a view of its whole text, which the cache must not keep alive.
    const asked = [...unknown].map((word) => Buffer.from(word).toString());
    const answers = await analyze(this.store, this.#name, asked);
    asked.forEach((word, at) => {
      known.set(word, answers[at]?.[0] ?? '');
      this.#characters += word.length + 10;
    });
    return lists.map((words) => ({ words, terms: words.map((word) => known.get(word) ?? '') }));
  }
}
