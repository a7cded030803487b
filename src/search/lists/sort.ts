import { toComparable } from '../../common/filters/comparable-values.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { listScalars, type MetadataById, type Scalar } from './values.js';

export interface SortKey {
  column: string;
  descending: boolean;
}

/** Numbers come before times, those before texts, and booleans last. */
type Place = [kind: number, sortable: string];

const TEXT = 2;
const collator = new Intl.Collator('en');

/** In the order of the keys, with missing values last. Ties keep their order. */
export function sortMatches<T extends Chunk>(matches: T[], keys: SortKey[], metadata: MetadataById): T[] {
  if (keys.length === 0) return matches;
  const signs = keys.map(({ descending }) => (descending ? -1 : 1));
  const byDocument = new Map<string, (Place | undefined)[]>();
  for (const [id, row] of metadata)
    byDocument.set(
      id,
      keys.map(({ column }, at) => findFirstPlace(listScalars(row, column), signs[at] ?? 1)),
    );
  const placed = matches.map((match) => ({ match, places: byDocument.get(match.document) ?? [] }));
  placed.sort((first, second) => {
    for (const [at, sign] of signs.entries()) {
      const [a, b] = [first.places[at], second.places[at]];
      const order = a && b ? sign * comparePlaces(a, b) : Number(!a) - Number(!b);
      if (order !== 0) return order;
    }
    return 0;
  });
  return placed.map(({ match }) => match);
}

/** A list goes by the element that would come first. */
function findFirstPlace(values: Scalar[], sign: number): Place | undefined {
  const places = values.map(toPlace);
  return places.reduce((a, b) => (a && sign * comparePlaces(a, b) <= 0 ? a : b), places[0]);
}

function toPlace(value: Scalar): Place {
  const { number, time } = toComparable(value);
  // An infinity is both, and so goes before all numbers or after all times.
  if (number !== undefined && (time === undefined || /^[-n]/i.test(String(value)))) return [0, number];
  if (time !== undefined) return [1, time];
  return [typeof value === 'string' ? TEXT : 3, String(value)];
}

function comparePlaces([kind, a]: Place, [otherKind, b]: Place): number {
  if (kind !== otherKind) return kind - otherKind;
  return kind === TEXT ? collator.compare(a, b) : a < b ? -1 : Number(a > b);
}
