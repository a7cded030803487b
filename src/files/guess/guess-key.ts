import { digest } from '../../common/digest.js';
import { getField, isObject, type ValueObject } from '../../common/json.js';
import { ID_NAME, isSecretName, PICTURE_NAME, toWords } from './column-names.js';
import type { ColumnProfile } from './profile-columns.js';

const MAX_CANDIDATES = 6;
/** The first columns of which pairs are tried. */
const MAX_PAIRED = 8;
const MAX_KEY_LENGTH = 1000;
const PART_OF_NAME = /(^| )(first|last|given|family|sur) ?name$/;
const PERIOD_NAME = /(^| )(year|month|week|day|date|time|season|episode|version|line|page|chapter)$/;

/** Finds the columns that identify a row. What is unique only by chance, such as a price or a sentence, is no key. */
export class KeyGuesser {
  #candidates: { columns: string[]; seen: Set<string> }[] = [];

  constructor(profiles: ColumnProfile[], sample: ValueObject[]) {
    const usable = profiles
      .filter(
        ({ name, nested, complete, length }) => complete && !nested && length <= 200 && !isSecretName(name),
      )
      .map((profile) => ({ name: profile.name, rank: rankAsKey(profile, sample) }))
      .filter(({ rank }) => rank > 0)
      .sort((a, b) => b.rank - a.rank)
      .map(({ name }) => name);
    const singles = usable.filter((name) => !PART_OF_NAME.test(toWords(name))).map((name) => [name]);
    const paired = profiles
      .map(({ name }) => name)
      .filter((name) => usable.slice(0, MAX_PAIRED).includes(name));
    const pairs = paired.flatMap((second, at) => paired.slice(0, at).map((first) => [first, second]));
    for (const columns of [...singles, ...pairs]) {
      const candidate = { columns, seen: new Set<string>() };
      if (sample.every((row) => admit(candidate, row))) this.#candidates.push(candidate);
      if (this.#candidates.length === MAX_CANDIDATES) break;
    }
  }

  /** The best column, or else pair of columns, that has been different in every row. */
  get key(): string[] | undefined {
    return this.#candidates[0]?.columns;
  }

  /** Tests the guesses on a row beyond the sample. */
  observe(row: ValueObject): void {
    this.#candidates = this.#candidates.filter((candidate) => admit(candidate, row));
  }
}

function rankAsKey({ name, kind, types, format }: ColumnProfile, sample: ValueObject[]): number {
  const words = toWords(name);
  if (words === 'id') return 7;
  if (ID_NAME.test(words) || (/id$/.test(words) && kind !== 'prose')) return 6;
  if (format !== undefined || kind === 'prose' || kind === 'other' || PICTURE_NAME.test(words)) return 0;
  if (kind !== 'scalar') return { id: 5, url: 4, title: 3, name: 2, label: 1 }[kind];
  const first = Number(getField(sample[0] ?? {}, name));
  const counts = sample.every((row, at) => Number(getField(row, name)) === first + at);
  if (counts && sample.length > 1 && Number.isInteger(first)) return 1;
  return Number(PERIOD_NAME.test(words) || types.includes('date') || types.includes('timestamp'));
}

/** Whether the row has values for the columns, and no row before it had the same. */
function admit({ columns, seen }: { columns: string[]; seen: Set<string> }, row: ValueObject): boolean {
  const parts: string[] = [];
  for (const name of columns) {
    const value = getField(row, name) ?? null;
    if (value === null || Array.isArray(value) || isObject(value)) return false;
    parts.push(String(value));
  }
  const text = JSON.stringify(parts);
  return text.length <= MAX_KEY_LENGTH && seen.size < seen.add(text.length > 40 ? digest(text) : text).size;
}
