import type { Pipeline } from '../../../api/pipeline.js';
import type { Warning } from '../../../api/status.js';
import { findColumnWarnings } from '../../../postgres/column-warnings.js';
import type { Postgres } from '../../../postgres/connection.js';
import type { Table } from '../../../postgres/describe-table.js';
import { readSlotWarnings } from '../../../postgres/replication-risks.js';

/** What the manifest says of columns to no effect, and what the slot puts at risk. Throws PostgresError. */
export async function collectWarnings(
  db: Postgres,
  { spec }: Pipeline,
  slot: string,
  table: Table | undefined,
): Promise<Warning[]> {
  return [...(table ? findColumnWarnings(table, spec) : []), ...(await readSlotWarnings(db, slot))];
}
