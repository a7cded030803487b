import { isDeepStrictEqual } from 'node:util';
import { digest } from '../../../common/digest.js';
import type { Postgres } from '../../../postgres/connection.js';
import { haveEarlierTransactionsEnded, takeTransactionId } from '../../../postgres/publication-tables.js';
import type { Store } from '../../../store/client/tables.js';
import { requestBackfill } from '../../../store/coordination/backfill-job.js';
import { type CapturedTable, readSource, writeSource } from '../../../store/coordination/postgres-source.js';
import type { EventRecorder } from '../../event-recorder.js';
import { type Health, toHealth } from '../../status/part-health.js';
import type { SourceCache } from '../source-cache.js';
import type { InspectedRelatedTable } from './inspect-relations.js';

const OPEN_TRANSACTIONS = toHealth(
  'progressing',
  'Publishing',
  'the backfill of a related table waits for the transactions that were open when it was published; pg_stat_activity shows them',
);

/** The tables as they go on record once Debezium sends them. */
export function toCapturedTables(related: InspectedRelatedTable[]): CapturedTable[] {
  return related.flatMap(({ name, columns: stored, table, sound }) => {
    if (!table || !sound) return [];
    const used = table.columns.filter((column) => stored.includes(column.name));
    const storage = digest(JSON.stringify([table.files, used.flatMap(({ labels }) => labels ?? [])]));
    const columns = used.map((column) => ({ name: column.name, definition: column.definition }));
    return [{ name, oid: table.oid, parts: table.parts, storage, columns }];
  });
}

/**
 * Asks for a snapshot of the related tables that are new to Debezium, or have changed without sending events, and only
 * then puts them on record, which lets the backfill begin. The tables must be published, and the only Debezium that
 * runs must have them. Resolves to whether it asked, or to what it waits for.
 */
export async function trackRelatedTables(
  db: Postgres,
  cache: Pick<SourceCache, 'publishedBefore'>,
  events: Pick<EventRecorder, 'record'>,
  store: Store,
  related: InspectedRelatedTable[],
): Promise<boolean | Health> {
  const record = related.length > 0 ? await readSource(store) : undefined;
  const captured = toCapturedTables(related);
  if (!record || isDeepStrictEqual(captured, record.related)) return false;
  const changes = captured.map((now) => ({
    name: now.name,
    change: findChange(
      record.related?.find(({ name }) => name === now.name),
      now,
    ),
  }));
  const having = (...kinds: Change[]): string[] =>
    changes.filter(({ change }) => kinds.includes(change)).map(({ name }) => name);

  if (having('new').length > 0) {
    // What a transaction wrote before the table was published is never sent, and a snapshot sees it only once committed.
    cache.publishedBefore ??= await takeTransactionId(db);
    if (!(await haveEarlierTransactionsEnded(db, cache.publishedBefore))) return OPEN_TRANSACTIONS;
  }
  const [snapshot, altered, rewritten] = [
    having('new', 'widened', 'altered'),
    having('altered'),
    having('rewritten'),
  ];
  const asks = snapshot.length + rewritten.length > 0;
  if (asks) await requestBackfill(store, { snapshot });
  await writeSource(store, { ...record, related: captured });
  if (altered.length > 0)
    await events.record(
      'Normal',
      'TableAltered',
      `the columns or partitions of ${altered.join(', ')} have changed, so a backfill follows`,
    );
  if (rewritten.length > 0)
    await events.record(
      'Normal',
      'TableRewritten',
      `${rewritten.join(', ')} was truncated or rewritten, which may have sent no events, so a verify follows`,
    );
  return asks;
}

type Change = 'new' | 'widened' | 'altered' | 'rewritten' | 'none';

function findChange(known: CapturedTable | undefined, now: CapturedTable): Change {
  if (!known) return 'new';
  const definitions = new Set(now.columns.map(({ definition }) => definition));
  if (known.parts !== now.parts || known.columns.some(({ definition }) => !definitions.has(definition)))
    return 'altered';
  if (now.columns.length > known.columns.length) return 'widened';
  return known.storage === now.storage ? 'none' : 'rewritten';
}
