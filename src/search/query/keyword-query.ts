import type { Analyzer, Word } from '../analysis/analyzer.js';

/** For each of some words in a row, the terms of which it must have one. */
export type Steps = string[][];

/** One way in which a text can have what a clause asks for. */
export interface Alternative {
  steps: Steps;
  /** What one occurrence counts for. */
  weight: number;
  /** Above 0, a text that has it ranks before all that have less. */
  exactness: number;
  /** Whether a sentence may end between its steps. */
  spansSentences: boolean;
}

/** One thing that a question asks for. BM25 scores it as one term. */
export interface Clause {
  alternatives: Alternative[];
  weight: number;
  /** Its exactness counts however many chunks have it, since the question is nothing else. */
  isWholeQuestion?: boolean;
}

/** A word of the question, as its clause, and the number of stop words before it. */
export interface QuestionWord {
  clause: Clause;
  gap: number;
  afterBreak: boolean;
  /** Set if it may be a typing error. */
  correctable?: Word;
}

export interface KeywordQuery {
  clauses: Clause[];
  /** In the question's order. */
  words: QuestionWord[];
  required: Alternative[][];
  excluded: Alternative[][];
}

export function toAlternative(
  steps: Steps,
  { weight = 1, exactness = 0, spansSentences = false } = {},
): Alternative {
  return { steps, weight, exactness, spansSentences };
}

/** The steps that find these words in this order. */
export function toSteps(words: Word[], analyzer: Analyzer): Steps {
  return words.map((word, at) => {
    if (word.affixed) return [word.affixed.term];
    if (word.kind !== 'unspaced') return analyzer.expand(word);
    // Its first term also names the next character.
    return at < words.length - 1 ? word.terms.slice(0, 1) : word.terms.slice(-1);
  });
}
