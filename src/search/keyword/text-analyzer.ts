import { type Analyzer, resolveAnalyzer } from '../../api/analyzer.js';
import type { Store } from '../../store/client/tables.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { analyze } from '../../store/search/keyword-terms.js';
import { buildTokenPattern } from './token-pattern.js';

const CACHED_CHARACTERS = 2_000_000;

/** A text's words, and the term of each. */
export interface AnalyzedText {
  words: string[];
  terms: string[];
}

/** Turns texts into the index's terms, before any n-grams are cut. SurrealDB analyses each distinct word, once. */
export class TextAnalyzer {
  readonly settings: Analyzer;
  readonly pattern: RegExp;
  readonly #name: string;
  #terms = new Map<string, string>();
  #characters = 0;

  constructor(
    private readonly store: Store,
    { number, recipe }: Generation,
  ) {
    this.settings = resolveAnalyzer(recipe.fullText);
    this.pattern = buildTokenPattern(this.settings);
    this.#name = this.settings.grams ? store.tables.wordAnalyzer(number) : store.tables.analyzer(number);
  }

  tokenize(text: string): string[] {
    return text.match(this.pattern) ?? [];
  }

  analyzeTexts(texts: string[]): Promise<AnalyzedText[]> {
    return this.analyzeWords(texts.map((text) => this.tokenize(text)));
  }

  async analyzeWords(lists: string[][]): Promise<AnalyzedText[]> {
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
