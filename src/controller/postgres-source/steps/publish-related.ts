import { isDeepStrictEqual } from 'node:util';
import type { Postgres } from '../../../postgres/connection.js';
import { listPublishedTables, publishTables, unpublishTables } from '../../../postgres/publication-tables.js';
import type { Store } from '../../../store/client/tables.js';
import { type SourceRecord, writeSource } from '../../../store/coordination/postgres-source.js';
import { type Health, toHealth } from '../../status/part-health.js';
import type { SourceCache } from '../source-cache.js';
import type { InspectedTable } from './inspect-database.js';
import { listPublishable } from './inspect-relations.js';

const LOCKED = toHealth(
  'progressing',
  'Publishing',
  'the publication waits for a lock on a related table, which a vacuum or a migration holds; pg_locks shows it',
);

/**
 * Gives the publication the related tables, and no others. Whatever Debezium will no longer send, or may have missed,
 * leaves the record first. Nothing is added unless the source is `faultless`. Resolves to the record as it then is, and
 * to what the publication waits for.
 */
export async function publishRelatedTables(
  db: Postgres,
  cache: Pick<SourceCache, 'publishedBefore'>,
  store: Store,
  before: SourceRecord,
  { table: root, related }: Pick<InspectedTable, 'table' | 'related'>,
  faultless: boolean,
): Promise<{ record: SourceRecord; waiting?: Health }> {
  if (related.length === 0 && before.related === undefined) return { record: before };
  const published = await listPublishedTables(db, before.slot);
  const wanted = [root.oid, ...related.map(({ table }) => table?.oid)];
  const surplus = published.filter(({ oid, whole }) => !whole || !wanted.includes(oid));
  const kept = new Set(published.filter((one) => !surplus.includes(one)).map(({ oid }) => oid));

  const captured = (before.related ?? []).flatMap((one) => {
    const now = related.find(({ name, table }) => name === one.name && table?.oid === one.oid);
    const columns = one.columns.filter(({ name }) => now?.columns.includes(name));
    return now && kept.has(one.oid) ? [{ ...one, columns }] : [];
  });
  const record = { ...before, related: captured };
  if (!isDeepStrictEqual(record, before)) await writeSource(store, record);

  if (surplus.length > 0 && !(await unpublishTables(db, record.slot, surplus)))
    return { record, waiting: LOCKED };
  const lacking = listPublishable(related, root).filter(({ oid }) => !kept.has(oid));
  if (!faultless || lacking.length === 0) return { record };
  cache.publishedBefore = undefined;
  return (await publishTables(db, record.slot, lacking)) ? { record } : { record, waiting: LOCKED };
}
