import { type Match, readDetails } from '../store/chunks.js';
import type { Store } from '../store/tables.js';
import { readJson } from '../common/json.js';
import type { SearchRequest } from './request.js';
import type { Hit } from './response.js';

/** The matches as hits, less those that were deleted since they matched. */
export async function hitsOf(
  store: Store,
  generation: number,
  /** A document may hold more: columns that will be served, or were. */
  metadata: string[],
  matches: Match[],
  { chunks, columns }: SearchRequest,
): Promise<Hit[]> {
  const details = matches.length > 0 ? await readDetails(store, generation, matches, columns) : [];
  return matches.flatMap(({ score }, at) => {
    const found = details[at];
    if (!found) return [];
    return {
      id: found.key,
      ...(found.table !== '' && { table: found.table }),
      score,
      text: found.text,
      metadata: Object.fromEntries(
        Object.entries(JSON.parse(found.metadata) as Hit['metadata']).filter(([name]) =>
          metadata.includes(name),
        ),
      ),
      ...(chunks === 'all' && { chunk: found.position }),
      ...(found.columns !== undefined && { columns: readJson(found.columns) as Hit['metadata'] }),
    };
  });
}
