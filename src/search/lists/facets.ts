import type { FacetCount } from '../response.js';
import type { Facet } from './fields.js';
import { listNumbers, listScalars, MAX_TEXT_LENGTH, type MetadataById, type Scalar } from './values.js';

const DEFAULT_VALUES = 20;

/** A document counts once for each value or range that it has. */
export function countFacets(facets: Facet[], metadata: MetadataById): Record<string, FacetCount[]> {
  return Object.fromEntries(
    facets.map(({ column, ranges, limit = DEFAULT_VALUES }) => [
      column,
      ranges ? countRanges(column, ranges, metadata) : countValues(column, metadata).slice(0, limit),
    ]),
  );
}

/** The most frequent first, and equal counts by their values as text. As in a filter, 7 and "7" are one value. */
function countValues(column: string, metadata: MetadataById): FacetCount[] {
  const counts = new Map<string, { value: Scalar; count: number }>();
  for (const row of metadata.values())
    for (const [text, value] of new Map(listScalars(row, column).map((one) => [String(one), one]))) {
      const known = counts.get(text);
      if (known) known.count++;
      else if (text.length <= MAX_TEXT_LENGTH) counts.set(text, { value, count: 1 });
    }
  return [...counts]
    .sort(([a, one], [b, other]) => other.count - one.count || (a < b ? -1 : 1))
    .map(([, one]) => one);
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
