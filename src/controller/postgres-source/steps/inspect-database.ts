import type { Pipeline } from '../../../api/pipeline.js';
import type { TableName } from '../../../api/spec/postgres.js';
import type { Warning } from '../../../api/status.js';
import { digest } from '../../../common/digest.js';
import { type CaptureState, readCapture } from '../../../postgres/capture-objects.js';
import type { Postgres } from '../../../postgres/connection.js';
import { describeTable, type Table } from '../../../postgres/describe-table.js';
import {
  buildTableMissingFault,
  checkColumns,
  checkServer,
  checkTable,
  type Fault,
} from '../../../postgres/preflight.js';
import { checkPublications } from '../../../postgres/replication-risks.js';
import { checkSynchronousStandbys } from '../../../postgres/standbys.js';
import type { SourceRecord } from '../../../store/coordination/postgres-source.js';
import type { StateRecord } from '../../../store/generations/pipeline-state.js';
import { type InspectedRelatedTable, inspectRelations } from './inspect-relations.js';

export interface Inspection {
  faults: Fault[];
  /** Absent if there is no table to capture. */
  found?: {
    table: Table;
    related: InspectedRelatedTable[];
    warnings: Warning[];
    capture: CaptureState;
    /** Names all that a slot is made for. Related tables come and go without a new one. */
    identity: string;
    /** Why the slot must be made afresh, if it must. */
    gap: string | undefined;
  };
}

export type InspectedTable = NonNullable<Inspection['found']>;

/**
 * How the database stands, beside what the store has on record. `holder` is the resource's uid. Without a `state`, the
 * spec's relations count as the stored ones. Throws PostgresError.
 */
export async function inspectDatabase(
  db: Postgres,
  { spec }: Pipeline,
  name: TableName,
  record: SourceRecord,
  holder: string,
  state?: StateRecord,
): Promise<Inspection> {
  const faults = await checkServer(db, record.slot);
  if (faults.some(({ reason }) => reason === 'VersionTooOld' || reason === 'NotPrimary')) return { faults };
  const table = await describeTable(db, name);
  if (!table) return { faults: [...faults, buildTableMissingFault(name)] };
  const { related, warnings, faults: relationFaults } = await inspectRelations(db, spec, state, table);
  faults.push(
    ...(await checkTable(db, table)),
    ...checkColumns(table, spec.document),
    ...relationFaults,
    ...(await checkSynchronousStandbys(db)),
  );
  if (!spec.source.postgres?.allowAllTablesPublication)
    faults.push(...(await checkPublications(db, record.slot)));

  const capture = await readCapture(db, record.slot, table);
  const { epoch } = spec.source;
  const wentBack =
    record.reached?.epoch === epoch && (record.reached.reset ?? capture.lsn < BigInt(record.reached.lsn));
  if (wentBack) {
    const message = `the database's log has gone back, as after a restore or upgrade, so its changes would lose to older ones; set spec.source.epoch to ${epoch + 1}`;
    faults.push({ reason: 'LogReset', message });
  }
  const identity = digest(JSON.stringify([record.slot, name, table.oid, epoch, holder]));
  return {
    faults,
    found: {
      table,
      related,
      warnings,
      capture,
      identity,
      gap: wentBack ? 'the log has gone back' : findGap(capture, record, identity),
    },
  };
}

function findGap(
  { slot, intact, offset }: CaptureState,
  record: SourceRecord,
  identity: string,
): string | undefined {
  if (record.identity !== identity) return 'the table, the epoch or the pipeline is new';
  if (!slot) return 'the replication slot is gone';
  if (!intact) return 'the publication or the signal table was changed';
  if (!offset) return record.started ? "Debezium's offsets are gone" : undefined;
  // A running Debezium may confirm a moment before it stores.
  return !slot.active && slot.confirmed > offset.lsn ? "the slot is ahead of Debezium's offsets" : undefined;
}
