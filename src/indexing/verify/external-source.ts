import { getTopic } from '../../api/resource-names.js';
import { parseTableName } from '../../api/spec/postgres.js';
import { sleep } from '../../common/time.js';
import { describeComparableTable } from '../../postgres/preflight.js';
import type { Postgres } from '../../postgres/connection.js';
import { listSourceTables } from '../../store/documents/read-documents.js';
import { toTableIdPrefix } from '../events/key.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { VerifyTarget } from './verifier.js';

/** A table whose changes come by the user's own means. How far those are is not known, so a wait stands in for it. */
export async function buildExternalTarget(
  runtime: Runtime,
  db: Postgres,
  name: string,
  settleMs: number,
): Promise<VerifyTarget> {
  const table = await describeComparableTable(db, parseTableName(name), runtime.pipeline.spec.document);
  const known: string[] = [];
  for await (const topic of listSourceTables(runtime.store, toTableIdPrefix)) known.push(topic);
  const topic =
    known.find((one) => one.endsWith(`.${table.schema}.${table.name}`)) ??
    known.find((one) => one === '' || one === table.name);
  return {
    runtime,
    db,
    table,
    topic: topic ?? getTopic(runtime.pipeline, name),
    sole: false,
    rowsPerSecond: runtime.pipeline.spec.source.postgres?.verify.rowsPerSecond ?? Infinity,
    async *settle() {
      yield 'changes on their way';
      await sleep(settleMs);
    },
  };
}
