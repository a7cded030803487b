import type { Grams } from '../../api/analyzer.js';
import { isTermMatch } from '../analysis/grams.js';
import {
  AFTER_BREAK,
  ID_MASK,
  IN_CODE,
  NEXT_WORD,
  type PackedTerms,
  SPAN_MASK,
  SPAN_SHIFT,
  type TermDictionary,
} from '../cache/packed-terms.js';
import type { Alternative } from '../query/keyword-query.js';

/** "C" should find C before C++, and "40" should find 40 before RX-40. */
const IN_CODE_WEIGHT = 0.5;

/** Where a text has a clause, in words. */
export interface Place {
  start: number;
  end: number;
  weight: number;
  exactness: number;
}

/** Where the loaded text has one of a step's terms, in order. Only the first `count` of each list are the text's. */
interface Occurrences {
  count: number;
  places: number[];
  entries: number[];
}

interface Pattern extends Omit<Alternative, 'steps'> {
  steps: Occurrences[];
}

const HASH_MASK = 2047;
const NO_STEPS: Occurrences[] = [];
const NO_PLACES: readonly Place[] = [];

/** Finds where one text after another has some clauses. It knows the terms that the dictionary has when it is made. */
export class Matcher {
  /** The words of the loaded text. */
  length = 0;
  readonly #patterns: Pattern[][];
  readonly #stepsById = new Map<number, Occurrences[]>();
  /** Says by the low bits of an id that it is not in the map, which is so for most terms. */
  readonly #mayHave = new Uint8Array(HASH_MASK + 1);
  readonly #filled: Occurrences[] = [];
  /** The words that begin a sentence, up to a -1. */
  readonly #breaks: number[] = [];
  /** The steps, by their terms joined with spaces. */
  readonly #steps = new Map<string, { terms: string[]; occurrences: Occurrences }>();

  constructor(
    clauses: Alternative[][],
    private readonly dictionary: TermDictionary,
    private readonly grams: Grams | undefined,
  ) {
    this.#patterns = clauses.map((alternatives) =>
      alternatives.map(({ steps, weight, exactness, spansSentences }) => ({
        steps: steps.map((terms) => this.#compileStep(terms)),
        weight,
        exactness,
        spansSentences,
      })),
    );
    // Any term may hold an n-gram, so each is tested when a text first has it.
    if (grams) this.#mayHave.fill(1);
  }

  #compileStep(terms: string[]): Occurrences {
    const known = this.#steps.get(terms.join(' '));
    if (known) return known.occurrences;
    const occurrences: Occurrences = { count: 0, places: [], entries: [] };
    this.#steps.set(terms.join(' '), { terms, occurrences });
    for (const id of this.grams ? [] : terms.flatMap((term) => this.dictionary.ids.get(term) ?? [])) {
      this.#stepsById.set(id, [...(this.#stepsById.get(id) ?? []), occurrences]);
      this.#mayHave[id & HASH_MASK] = 1;
    }
    return occurrences;
  }

  #matchGrams(id: number): Occurrences[] {
    if (!this.grams) return NO_STEPS;
    const term = this.dictionary.terms[id] ?? '';
    const steps: Occurrences[] = [];
    for (const { terms, occurrences } of this.#steps.values())
      if (terms.some((gram) => isTermMatch(term, gram, this.grams))) steps.push(occurrences);
    this.#stepsById.set(id, steps);
    return steps;
  }

  /** False if the text has none of the terms. */
  load(terms: PackedTerms): boolean {
    const mayHave = this.#mayHave;
    const filled = this.#filled;
    const breaks = this.#breaks;
    // Setting a length to 0 would free the array's store, which the next text needs again.
    for (let used; (used = filled.pop());) used.count = 0;
    let breakCount = 0;
    let place = 0;
    for (let at = 0; at < terms.length; at++) {
      const entry = terms[at] as number;
      if (entry & NEXT_WORD) place++;
      if (entry & AFTER_BREAK) breaks[breakCount++] = place;
      if (mayHave[entry & HASH_MASK] === 0) continue;
      for (const occurrences of this.#stepsById.get(entry & ID_MASK) ?? this.#matchGrams(entry & ID_MASK)) {
        const { count, places, entries } = occurrences;
        if (count === 0) filled.push(occurrences);
        // A word's two stems count once.
        else if (places[count - 1] === place) continue;
        places[count] = place;
        entries[occurrences.count++] = entry;
      }
    }
    breaks[breakCount] = -1;
    this.length = place + 1;
    return filled.length > 0;
  }

  /** The places of a clause in the loaded text, in order. No two start at one word. */
  find(clause: number): readonly Place[] {
    let places = NO_PLACES;
    for (const pattern of this.#patterns[clause] as Pattern[]) {
      if (pattern.steps[0]?.count === 0) continue;
      let found = findPattern(pattern);
      if (pattern.steps.length > 1 && !pattern.spansSentences)
        found = found.filter(({ start, end }) => !this.hasBreak(start, end - 1));
      places = places.length === 0 ? found : mergePlaces(places, found);
    }
    return places;
  }

  /** Whether a sentence of the loaded text ends after the word at `from`, and before that at `to`. */
  hasBreak(from: number, to: number): boolean {
    for (const place of this.#breaks) {
      if (place < 0 || place > to) break;
      if (place > from) return true;
    }
    return false;
  }
}

function findPattern({ steps, weight, exactness }: Pattern): Place[] {
  const places: Place[] = [];
  const first = steps[0] as Occurrences;
  for (let at = 0; at < first.count; at++) {
    const entry = first.entries[at] as number;
    let end = findEnd(first, at);
    for (let step = 1; step < steps.length && end >= 0; step++) end = follow(steps[step] as Occurrences, end);
    if (end >= 0)
      places.push({
        start: first.places[at] as number,
        end,
        weight: entry & IN_CODE ? weight * IN_CODE_WEIGHT : weight,
        exactness,
      });
  }
  return places;
}

function findEnd({ places, entries }: Occurrences, at: number): number {
  return (places[at] as number) + 1 + (((entries[at] as number) >> SPAN_SHIFT) & SPAN_MASK);
}

/** The end of the occurrence that starts at a place, or -1. */
function follow(occurrences: Occurrences, place: number): number {
  for (let low = 0, high = occurrences.count - 1; low <= high;) {
    const middle = (low + high) >> 1;
    const found = occurrences.places[middle] as number;
    if (found === place) return findEnd(occurrences, middle);
    if (found < place) low = middle + 1;
    else high = middle - 1;
  }
  return -1;
}

function mergePlaces(a: readonly Place[], b: readonly Place[]): Place[] {
  return [...a, ...b]
    .sort(
      (one, other) => one.start - other.start || other.exactness - one.exactness || other.weight - one.weight,
    )
    .filter((place, at, all) => place.start !== all[at - 1]?.start);
}
