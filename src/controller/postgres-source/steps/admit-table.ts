import type { TableName } from '../../../api/spec/postgres.js';
import type { SourceStatus, Warning } from '../../../api/status.js';
import { digest } from '../../../common/digest.js';
import type { Fault } from '../../../postgres/preflight.js';
import { parsePostgresUrl, type PostgresAccess } from '../../../postgres/url.js';
import type { SourceRecord } from '../../../store/coordination/postgres-source.js';
import type { Inspection } from './inspect-database.js';

/**
 * Decides which of the inspection's faults stop the pipeline. `target` is the table's `digestTarget`, and `previous`
 * is `status.source`.
 */
export function admitTable(
  { faults, found }: Inspection,
  record: SourceRecord,
  target: string,
  previous: SourceStatus | undefined,
): { faults: Fault[]; warnings: Warning[] } {
  const capturing = found !== undefined && found.gap === undefined;
  const admittedBefore = previous !== undefined && (record.admitted ?? target) === target;
  return partitionFaults(faults, capturing || admittedBefore);
}

/** Names a table and where it is. A pipeline that is pointed at another is checked as a new one. */
export function digestTarget(access: PostgresAccess, { schema, name }: TableName): string {
  const { host, port, database } = parsePostgresUrl(access);
  return digest(JSON.stringify([host, port, database, schema, name]));
}

/** An advisory fault refuses a new pipeline, and is a warning to one that already captures the table. */
export function partitionFaults(found: Fault[], running: boolean): { faults: Fault[]; warnings: Warning[] } {
  const advisories = found.filter(({ advisory }) => running && advisory);
  return {
    faults: found.filter((fault) => !advisories.includes(fault)),
    warnings: advisories.map(({ reason, message }) => ({ reason, message })),
  };
}
