import type { Warning } from '../../../api/status.js';
import { digest } from '../../../common/digest.js';
import { type PostgresAccess, parsePostgresUrl } from '../../../postgres/errors.js';
import type { Fault } from '../../../postgres/preflight.js';
import type { TableName } from '../../../api/spec/postgres.js';

/** Names a table and where it is. A pipeline that is pointed at another is checked as a new one. */
export function digestTarget(access: PostgresAccess, { schema, name }: TableName): string {
  const { host, port, database } = parsePostgresUrl(access);
  return digest(JSON.stringify([host, port, database, schema, name]));
}

/** An advisory fault refuses a new pipeline, and is a warning to one that already follows the table. */
export function partitionFaults(found: Fault[], running: boolean): { faults: Fault[]; warnings: Warning[] } {
  const spared = found.filter(({ advisory }) => running && advisory);
  return {
    faults: found.filter((fault) => !spared.includes(fault)),
    warnings: spared.map(({ reason, message }) => ({ reason, message })),
  };
}
