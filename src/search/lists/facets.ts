import type { FacetCount } from '../response.js';
import type { Facet } from './fields.js';
import { listNumbers, listScalars, type MetadataById, type Scalar } from './values.js';

const DEFAULT_VALUES = 20;
/** A longer text is no category, and many of them would swell the reply. */
const MAX_VALUE_LENGTH = 500;

/** A document counts once for each value or range that it has. */
export function countFacets(facets: Facet[], metadata: MetadataById): Record<string, FacetCount[]> {
  return Object.fromEntries(
    facets.map(({ column, ranges, limit = DEFAULT_VALUES }) => [
      column,
      ranges ? countRanges(column, ranges, metadata) : countValues(column, metadata).slice(0, limit),
    ]),
  );
}

/** The most frequent first, and equal counts by their values as text. */
function countValues(column: string, metadata: MetadataById): FacetCount[] {
  const counts = new Map<Scalar, number>();
  for (const row of metadata.values())
    for (const value of new Set(listScalars(row, column)))
      if (String(value).length <= MAX_VALUE_LENGTH) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts]
    .sort(([a, many], [b, others]) => others - many || (String(a) < String(b) ? -1 : 1))
    .map(([value, count]) => ({ value, count }));
}

function countRanges(column: string, bounds: number[], metadata: MetadataById): FacetCount[] {
  const counts = Array<number>(bounds.length + 1).fill(0);
  for (const row of metadata.values()) {
    const places = listNumbers(row, column).map((value) => bounds.findLastIndex((one) => one <= value) + 1);
    for (const at of new Set(places)) counts[at] = (counts[at] ?? 0) + 1;
  }
  return counts.map((count, at) => ({
    ...(at > 0 && { from: bounds[at - 1] }),
    ...(at < bounds.length && { to: bounds[at] }),
    count,
  }));
}
