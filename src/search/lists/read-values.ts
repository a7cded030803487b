import { createYielder } from '../../common/event-loop.js';
import { type Filter, matchesFilter } from '../../common/filters/operators.js';
import type { ValueObject } from '../../common/json.js';
import type { Paging } from '../../store/client/read-pages.js';
import type { MetadataCache } from '../cache/metadata-cache.js';
import { InvalidRequest } from '../request.js';
import type { ListPlan } from './plan-list.js';
import { listScalars, MAX_TEXT_LENGTH, type MetadataById, type Scalar } from './values.js';

const MAX_ELEMENTS = 1000;
/** What one search may hold. Each value counts with its length and `VALUE_BYTES`. */
const MAX_BYTES = 32 * 2 ** 20;
const LARGE_BYTES = 4 * 2 ** 20;
const VALUE_BYTES = 48;

export interface ValueSource extends Pick<Paging, 'onLarge'> {
  metadata: MetadataCache;
  tenant: Filter | undefined;
  /** If not, it has warned. Throws if the client has gone. */
  shouldContinue: () => boolean;
}

/** What the plan needs of the documents' metadata. Throws InvalidRequest if that is too much. */
export async function readValues(ids: string[], plan: ListPlan, source: ValueSource): Promise<MetadataById> {
  const found = new Map<string, ValueObject>();
  const sorted = new Set(plan.sort.map(({ column }) => column));
  const pause = createYielder();
  let [bytes, onLarge] = [0, source.onLarge];
  function reduce(row: ValueObject, column: string): [string, Scalar[]] {
    const values = listScalars(row, column)
      .slice(0, MAX_ELEMENTS)
      .flatMap((value) => {
        if (typeof value !== 'string' || value.length <= MAX_TEXT_LENGTH) return [value];
        // A slice would keep all of its text alive. It stays too long for a facet.
        return sorted.has(column) ? [structuredClone(value.slice(0, MAX_TEXT_LENGTH + 1))] : [];
      });
    for (const value of values) bytes += VALUE_BYTES + String(value).length;
    return [column, values];
  }

  for await (const page of source.metadata.read(ids)) {
    for (const [at, [id, text]] of page.entries()) {
      const row = JSON.parse(text) as ValueObject;
      // It may have passed to another tenant since it matched.
      if (source.tenant && !matchesFilter(source.tenant, row)) continue;
      found.set(id, Object.fromEntries(plan.columns.map((column) => reduce(row, column))));
      if (bytes > MAX_BYTES)
        throw new InvalidRequest(
          `the matches have over ${MAX_BYTES / 2 ** 20} MiB of values to sort or count; name fewer columns, or narrow the search`,
        );
      if (at % 100 === 99) await pause();
    }
    if (bytes > LARGE_BYTES) {
      await onLarge?.();
      onLarge = undefined;
    }
    if (!source.shouldContinue()) break;
  }
  return found;
}
