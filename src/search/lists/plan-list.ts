import { shorten } from '../../common/errors.js';
import { InvalidRequest, type SearchRequest } from '../request.js';
import type { Boost, Facet } from './fields.js';
import type { SortKey } from './sort.js';

/** What a request asks of its matches' metadata. */
export interface ListPlan {
  sort: SortKey[];
  boosts: Boost[];
  facets: Facet[];
  /** Those that any of them reads. */
  columns: string[];
}

/** Throws InvalidRequest. */
export function planList(request: SearchRequest, metadata: string[]): ListPlan {
  const sort = request.sort.map((name): SortKey => {
    const descending = name.startsWith('-') && !metadata.includes(name);
    return { column: descending ? name.slice(1) : name, descending };
  });
  const facets = request.facets.map((one): Facet => (typeof one === 'string' ? { column: one } : one));
  const columns = new Set<string>();
  for (const [field, uses] of Object.entries({ sort, boost: request.boost, facets })) {
    const names = uses.map(({ column }) => column);
    for (const [at, name] of names.entries()) {
      const start = `${field}: "${shorten(name, 80)}"`;
      if (!metadata.includes(name))
        throw new InvalidRequest(
          `${start} is not in spec.document.metadata, which has ${metadata.join(', ') || 'no columns'}`,
        );
      if (names.indexOf(name) < at) throw new InvalidRequest(`${start} is named twice`);
      columns.add(name);
    }
  }
  return { sort, boosts: request.boost, facets, columns: [...columns] };
}
