import {
  type AnalyzedText,
  type Analyzer,
  sliceWords,
  type Word,
  type WordRange,
} from '../analysis/analyzer.js';
import { toIndexedTerms } from '../analysis/grams.js';
import type { StopWords } from '../analysis/stop-words.js';
import { InvalidRequest } from '../request.js';
import { listExactClauses, listSpellings } from './exact-clauses.js';
import {
  type Alternative,
  type Clause,
  type KeywordQuery,
  type QuestionWord,
  type Steps,
  toAlternative,
  toSteps,
} from './keyword-query.js';
import type { Question } from './operators.js';
import { isWithin, listWordParts, splitQuestion } from './split-question.js';
import type { Synonyms } from './synonyms.js';

/** Of the question's words, and again of all else. */
const MAX_CLAUSES = 100;
/** Later words are not searched for. */
const MAX_WORDS = 200;
/** In all of a question's phrases and exclusions. */
const MAX_PHRASE_WORDS = 100;
const SHORT_QUESTION_WORDS = 4;
const WORD_PART_WEIGHT = 0.3;
/** A correction is a guess. */
const CORRECTED_WEIGHT = 0.5;

/** Says what a question asks of the chunks of one generation. */
export class QueryBuilder {
  constructor(
    private readonly analyzer: Analyzer,
    private readonly isStopWord: StopWords,
    private readonly synonyms: Synonyms,
  ) {}

  /** `corrected` are the words that stand in for the user's. Throws InvalidRequest. */
  async build(question: Question, corrected: string[] = []): Promise<KeywordQuery> {
    const { text, phrases, exclusions } = question;
    const quoted = phrases.map(({ start, end }) => text.slice(start, end));
    const [analyzed, ...operands] = await this.analyzer.analyze([text, ...quoted, ...exclusions]);
    if (operands.flatMap((operand) => operand.words).length > MAX_PHRASE_WORDS)
      throw new InvalidRequest(`query: its phrases and exclusions have more than ${MAX_PHRASE_WORDS} words`);
    const { words, clauses } = this.#listClauses(question, analyzed as AnalyzedText);
    for (const { clause, correctable } of words)
      if (corrected.includes(correctable?.text ?? '')) clause.weight *= CORRECTED_WEIGHT;
    return {
      clauses,
      words,
      required: operands.slice(0, quoted.length).flatMap((phrase) => this.#toPhrase(phrase)),
      excluded: operands.slice(quoted.length).flatMap((phrase) => this.#toPhrase(phrase)),
    };
  }

  #listClauses(question: Question, analyzed: AnalyzedText): Pick<KeywordQuery, 'words' | 'clauses'> {
    const { analyzer } = this;
    const clauses = new Map<string, Clause>();
    function add(steps: Steps, weight: number): Clause {
      const clause = clauses.get(JSON.stringify(steps)) ?? {
        alternatives: [toAlternative(steps)],
        weight: 0,
      };
      if (clauses.size < MAX_CLAUSES) clauses.set(JSON.stringify(steps), clause);
      clause.weight += weight;
      return clause;
    }
    const read = (range: WordRange): Word[] => sliceWords(analyzed.words, range);

    const ranges = splitQuestion(question.text, analyzed.words, this.isStopWord).slice(0, MAX_WORDS);
    const words: QuestionWord[] = [];
    let end = 0;
    for (const range of ranges) {
      const word = analyzed.words[range.first] as Word;
      // The symbols of C++ are left to its exact clause.
      const steps = toSteps(range.count > 1 ? read(range) : [{ ...word, affixed: undefined }], analyzer);
      const { grams } = analyzer;
      const added = (
        grams ? toIndexedTerms(steps[0]?.[0] ?? '', grams).map((gram) => [[gram]]) : [steps]
      ).map((one) => add(one, 1));
      if (!added[0]) continue;
      const correctable = !grams && isCorrectable(word, question) ? word : undefined;
      words.push({ clause: added[0], gap: range.first - end, afterBreak: word.afterBreak, correctable });
      end = range.first + range.count;
    }
    for (const part of ranges.flatMap((range) => listWordParts(analyzed.words, range)).slice(0, MAX_WORDS))
      add(toSteps(read(part), analyzer), WORD_PART_WEIGHT);

    // The "can" of "can opener" is no stop word to a text that has the two together.
    const hasStopWords = ranges.reduce((sum, { count }) => sum + count, 0) < analyzed.words.length;
    if (hasStopWords && analyzed.words.length <= SHORT_QUESTION_WORDS && !analyzer.grams)
      add(toSteps(analyzed.words, analyzer), 1);

    for (const { range, others } of this.synonyms.find(analyzed.words.slice(0, MAX_WORDS))) {
      const steps = toSteps(read(range), analyzer);
      (clauses.get(JSON.stringify(steps)) ?? add(steps, 1)).alternatives.push(...others);
    }
    const exact = listExactClauses(analyzed, analyzer).slice(0, MAX_CLAUSES);
    return { words, clauses: [...clauses.values(), ...exact] };
  }

  /** Nothing for a text without words. */
  #toPhrase(phrase: AnalyzedText): Alternative[][] {
    const { words, compounds } = phrase;
    if (compounds[0]?.count === words.length && !words.some(({ affixed }) => affixed))
      return [listSpellings(phrase, compounds[0], this.analyzer)];
    const spansSentences = words.some(({ afterBreak }) => afterBreak);
    return words.length > 0 ? [[toAlternative(toSteps(words, this.analyzer), { spansSentences })]] : [];
  }
}

/** Not what is quoted, and not a code, an acronym or a name such as getUser. */
function isCorrectable(word: Word, { text, phrases }: Question): boolean {
  if (word.kind !== 'letters' || word.inCode || phrases.some((phrase) => isWithin(word, phrase)))
    return false;
  const touchesDigit = /\d/.test((text[word.start - 1] ?? '') + (text[word.end] ?? ''));
  return !touchesDigit && !/^\p{Lu}{1,5}$|\p{Ll}\p{Lu}/u.test(text.slice(word.start, word.end));
}
