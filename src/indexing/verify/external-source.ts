import { isSameTable } from '../../api/relations.js';
import { getTopic } from '../../api/resource-names.js';
import { sleep } from '../../common/time.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Table } from '../../postgres/describe-table.js';
import { locateTable } from '../../postgres/locate-table.js';
import { describeComparableTable } from '../../postgres/preflight.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import { listRowStores } from '../../store/generations/get-join-plan.js';
import { planComparison } from './compared-relations.js';
import type { IndexAccess, VerifyTarget } from './table-and-index.js';

/** For tables that the user's own Debezium follows. Its lag is not known, so a fixed wait stands in for it. */
export async function buildExternalTarget(
  index: IndexAccess,
  db: Postgres,
  name: string,
  settleMs: number,
): Promise<VerifyTarget> {
  const root = await describeComparableTable(
    db,
    locateTable(name, { schema: 'public' }),
    index.pipeline.spec.document,
  );
  const known: string[] = [];
  for (const store of listRowStores(index.store, (await index.states.read()).record))
    for await (const topic of listSourceTables(store)) known.push(topic);
  const findTopic = (table: Table): string =>
    known.find((one) => one.endsWith(`.${table.schema}.${table.name}`)) ??
    known.find(
      (one) => (one === '' && table.oid === root.oid) || isSameTable(one, `${table.schema}.${table.name}`),
    ) ??
    getTopic(index.pipeline, `${table.schema}.${table.name}`);
  return {
    index,
    db,
    ...(await planComparison({ index, db, root, findTopic })),
    sole: false,
    rowsPerSecond: index.pipeline.spec.source.postgres?.verify.rowsPerSecond ?? Infinity,
    async *settle() {
      yield 'changes on their way';
      await sleep(settleMs);
    },
  };
}
