import type { Extent } from '../analysis/analyzer.js';
import { InvalidRequest } from '../request.js';

const MAX_OPERATORS = 32;

/** A quote counts only at the edge of a word, so that 27" is a size. */
const OPERATOR = /(?<=^|[\s(])(-?)["“„«「＂]([^"“”»」＂]*)["“”»」＂]|(?<=^|\s)-([^\s-]\S*)/gu;

export interface Question {
  /** What is ranked by: the question without its quotes, and without what it excludes. */
  text: string;
  /** Where in `text` the phrases are that a hit must have. */
  phrases: Extent[];
  /** Words and phrases that a hit's document must not have. */
  exclusions: string[];
}

/** Without `operators`, quotes and minus signs are punctuation. Throws InvalidRequest. */
export function parseQuestion(query: string, operators: boolean): Question {
  const question: Question = { text: '', phrases: [], exclusions: [] };
  let from = 0;
  for (const { 0: written, 1: minus, 2: quoted, 3: word, index } of operators
    ? query.matchAll(OPERATOR)
    : []) {
    question.text += query.slice(from, index);
    from = index + written.length;
    if (quoted === undefined || minus) {
      question.exclusions.push(quoted ?? word ?? '');
      continue;
    }
    question.phrases.push({ start: question.text.length, end: question.text.length + quoted.length });
    question.text += quoted;
  }
  question.text += query.slice(from);
  if (question.phrases.length + question.exclusions.length > MAX_OPERATORS)
    throw new InvalidRequest(`query: has more than ${MAX_OPERATORS} phrases and exclusions`);
  return question;
}
