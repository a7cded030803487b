import {
  type AnalyzedText,
  type Analyzer,
  sliceWords,
  type Word,
  type WordRange,
} from '../analysis/analyzer.js';
import { isExactTerm, joinWords, toPartialTerm } from '../analysis/codes.js';
import { toTitleTerms } from '../analysis/titles.js';
import { type Alternative, type Clause, toAlternative, toSteps } from './keyword-query.js';

/** A title only decides among texts that have the question's codes equally. */
const EXACTNESS = { titlePart: 1, titleLine: 2, spaced: 3, partial: 6, joined: 9, written: 12 };
/** A compound of words, such as "well-known", has its words scored too. */
const COMPOUND_WEIGHT = 0.3;
const MAX_COMPOUNDS = 20;
const MAX_SPACED_WORDS = 16;
const MIN_CODE_DIGITS = 5;
const MIN_REGROUPED_DIGITS = 9;
const SPACED_CODE = { words: 6, letters: 4 };

/** The clauses for a question's codes and compounds, and for a title that is the question. */
export function listExactClauses(question: AnalyzedText, analyzer: Analyzer): Clause[] {
  const { words, compounds } = question;
  if (!analyzer.standard || words.length === 0) return [];
  const clauses = compounds.slice(0, MAX_COMPOUNDS).map((compound): Clause => {
    const isWholeQuestion = compound.count === words.length;
    const isCode = compound.isCode || (isWholeQuestion && words.some(({ kind }) => kind === 'digits'));
    const alternatives = listSpellings(question, compound, analyzer);
    return isCode
      ? { alternatives, weight: 1, isWholeQuestion }
      : {
          alternatives: alternatives.map((one) => ({ ...one, exactness: 0 })),
          weight: COMPOUND_WEIGHT,
        };
  });
  const { line, part } = toTitleTerms(words);
  return [
    ...clauses,
    ...words.flatMap((word) => listWordCodes(word, words.length === 1)),
    ...(isSpacedCode(question)
      ? [{ alternatives: listUnspaced(words, analyzer), weight: 1, isWholeQuestion: true }]
      : []),
    { alternatives: [exactly(line, 'titleLine')], weight: 0 },
    { alternatives: [exactly(part, 'titlePart')], weight: 0 },
  ];
}

/** The ways to write a compound: as it is, without separators, within a longer code, and with spaces. */
export function listSpellings(
  { words, spans }: AnalyzedText,
  range: WordRange,
  analyzer: Analyzer,
): Alternative[] {
  const own = sliceWords(words, range);
  // 1.10.1 is not 11.0.1, and 10-12 is not 1012, but an ISBN or a telephone number is the same however it is grouped.
  const numbers = own[0]?.text === 'v' ? own.slice(1) : own;
  const isAmbiguous =
    numbers.length > 1 &&
    numbers.every(({ kind }) => kind === 'digits') &&
    joinWords(numbers).length < MIN_REGROUPED_DIGITS;
  const listTerms = (first: number): string[] =>
    spans
      .filter((span) => span.first === first && span.first + span.count === range.first + range.count)
      .map(({ term }) => term);
  const terms = listTerms(range.first);
  const isAmount = terms.some((term) => /^=\d+,\d{3}/.test(term));
  const joined = isAmbiguous && !isAmount ? [] : terms.filter((term) => !isExactTerm(term));
  const version = numbers === own ? [] : listTerms(range.first + 1).filter(isExactTerm);
  return [
    ...terms.filter(isExactTerm).map((term) => exactly(term, 'written')),
    ...[...joined, ...version].map((term) => exactly(term, 'joined')),
    ...(joined.length > 0 ? [exactly(toPartialTerm(own), 'partial')] : []),
    ...(own.length <= MAX_SPACED_WORDS
      ? [toAlternative(toSteps(own, analyzer), { exactness: EXACTNESS.spaced })]
      : []),
  ];
}

function exactly(term: string, level: keyof typeof EXACTNESS): Alternative {
  return toAlternative([[term]], { exactness: EXACTNESS[level] });
}

/** A single word is a code if it has symbols, as C++ does, or is a long number. */
function listWordCodes(word: Word, isWholeQuestion: boolean): Clause[] {
  if (word.affixed)
    return [{ alternatives: [exactly(word.affixed.term, 'written')], weight: 1, isWholeQuestion }];
  if (word.kind !== 'digits' || word.inCode || (word.text.length < MIN_CODE_DIGITS && !isWholeQuestion))
    return [];
  const alternatives = [exactly(word.text, 'joined'), exactly(toPartialTerm([word]), 'partial')];
  return [{ alternatives, weight: COMPOUND_WEIGHT, isWholeQuestion }];
}

/** Such as "RX 40". */
function isSpacedCode({ words, compounds }: AnalyzedText): boolean {
  return (
    words.length > 1 &&
    words.length <= SPACED_CODE.words &&
    compounds[0]?.count !== words.length &&
    words.some(({ kind }) => kind === 'digits') &&
    words.every(
      ({ kind, text }) => kind === 'digits' || (kind === 'letters' && text.length <= SPACED_CODE.letters),
    )
  );
}

function listUnspaced(words: Word[], analyzer: Analyzer): Alternative[] {
  return [
    exactly(joinWords(words), 'joined'),
    exactly(toPartialTerm(words), 'partial'),
    toAlternative(toSteps(words, analyzer), { exactness: EXACTNESS.spaced }),
  ];
}
