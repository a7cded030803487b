import { getTopic } from '../../api/resource-names.js';
import { parseTableName } from '../../api/spec/postgres.js';
import { sleep } from '../../common/time.js';
import type { Postgres } from '../../postgres/connection.js';
import { describeComparableTable } from '../../postgres/preflight.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import type { IndexAccess, VerifyTarget } from './table-and-index.js';

/** For a table that the user's own Debezium follows. Its lag is not known, so a fixed wait stands in for it. */
export async function buildExternalTarget(
  index: IndexAccess,
  db: Postgres,
  name: string,
  settleMs: number,
): Promise<VerifyTarget> {
  const table = await describeComparableTable(db, parseTableName(name), index.pipeline.spec.document);
  const known: string[] = [];
  for await (const topic of listSourceTables(index.store)) known.push(topic);
  const topic =
    known.find((one) => one.endsWith(`.${table.schema}.${table.name}`)) ??
    known.find((one) => one === '' || one === table.name);
  return {
    index,
    db,
    table,
    topic: topic ?? getTopic(index.pipeline, name),
    sole: false,
    rowsPerSecond: index.pipeline.spec.source.postgres?.verify.rowsPerSecond ?? Infinity,
    async *settle() {
      yield 'changes on their way';
      await sleep(settleMs);
    },
  };
}
