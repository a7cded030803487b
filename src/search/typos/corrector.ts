import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../../store/client/tables.js';
import { readTexts } from '../../store/documents/read-chunks.js';
import type { Analyzer } from '../analysis/analyzer.js';
import { foldAccents, normalizeWord } from '../analysis/normalize.js';
import type { TextIndex } from '../keyword/text-index.js';
import { countEdits, listEdits } from './edits.js';
import { MAX_WORD_LENGTH, WordList } from './word-list.js';

/** In a shorter word, so many errors make another word too often. */
const MIN_LENGTH = { oneError: 4, otherEnding: 6, twoErrors: 7 };
/** How many chunks are read to see which words they have, and how often. */
const SAMPLE = { chunks: 20, rounds: 3 };

interface Candidate {
  /** As a chunk has it. */
  word: string;
  edits: number;
  keepsFirstLetter: boolean;
  occurrences: number;
}

/** Finds the word of the index that a word with typing errors was meant to be. */
export class Corrector {
  readonly #words: WordList;

  constructor(
    private readonly store: Store,
    private readonly index: TextIndex,
    private readonly analyzer: Analyzer,
  ) {
    this.#words = new WordList(store, index.generation.number);
  }

  /** The answer is a word of a chunk that passes the filter, so it tells nothing of the other chunks. */
  async correct(word: string, filter: Filter | undefined): Promise<string | undefined> {
    const typed = toPlain(word);
    if (typed.length < MIN_LENGTH.oneError || typed.length > MAX_WORD_LENGTH) return undefined;
    const found = await this.#findInIndex(typed, listEdits(typed), filter);
    if (typed.length >= MIN_LENGTH.twoErrors && !found.some(({ edits }) => edits <= 1)) {
      const near = await this.#findInIndex(typed, await this.#words.findNear(typed), filter);
      // The list has every chunk's words. One that only shares a stem with such a word would give that away.
      found.push(...near.filter(({ edits }) => !filter || edits <= 2));
    }
    return found
      .filter(({ edits }) => edits <= 1 || typed.length >= MIN_LENGTH.otherEnding)
      .sort(compareCandidates)[0]?.word;
  }

  /** The index holds stems, so the words that have them are taken from some of its chunks. */
  async #findInIndex(typed: string, guesses: string[], filter: Filter | undefined): Promise<Candidate[]> {
    const { store, index, analyzer } = this;
    const unseen = new Set(await analyzer.toTerms(guesses));
    const candidates = new Map<string, Candidate>();
    for (let round = 0; round < SAMPLE.rounds && unseen.size > 0; round++) {
      const { chunks } = await index.find(
        [{ terms: [...unseen], match: 'any', limit: SAMPLE.chunks }],
        filter,
      );
      const texts = await readTexts(store, index.generation.number, chunks);
      const words = (await analyzer.analyze(texts.map(({ text }) => text)))
        .flatMap((text) => text.words)
        .filter(({ terms }) => terms.some((term) => unseen.has(term)));
      for (const { text, terms, kind, inCode } of words) {
        for (const term of terms) unseen.delete(term);
        if (kind !== 'letters' || inCode) continue;
        const word = analyzer.standard ? text : text.toLowerCase();
        const known = candidates.get(word) ?? toCandidate(typed, word);
        candidates.set(word, known);
        known.occurrences++;
      }
      // A common stem can fill the sample, and hide a closer word.
      if (chunks.length < SAMPLE.chunks || [...candidates.values()].some(({ edits }) => edits <= 1)) break;
    }
    return [...candidates.values()];
  }
}

function toPlain(word: string): string {
  return foldAccents(normalizeWord(word));
}

function toCandidate(typed: string, word: string): Candidate {
  const plain = toPlain(word);
  return { word, edits: countEdits(typed, plain), keepsFirstLetter: plain[0] === typed[0], occurrences: 0 };
}

function compareCandidates(a: Candidate, b: Candidate): number {
  return (
    a.edits - b.edits ||
    Number(b.keepsFirstLetter) - Number(a.keepsFirstLetter) ||
    b.occurrences - a.occurrences ||
    (a.word < b.word ? -1 : 1)
  );
}
