import { expect, test } from 'vitest';
import { requestBackfillIfOutdated } from '../../src/controller/postgres-source/steps/request-backfill.js';
import { describeTable } from '../../src/postgres/describe-table.js';
import { readBackfill } from '../../src/store/coordination/backfill-job.js';
import { writeSource } from '../../src/store/coordination/postgres-source.js';
import { selfSigned } from '../rig/certificate.js';
import { until } from '../rig/system.js';
import { follow } from '../support/managed-source.js';
import { buildPipeline } from '../support/pipeline.js';
import { database, ITEMS, ownPostgres } from '../support/postgres.js';
import { readChunks, exported, preparedRuntime } from '../support/runtime.js';

const SPANS = {
  '90 minutes': 'PT1H30M',
  '1 year 2 months 3 days 04:05:06.789': 'P1Y2M3DT4H5M6.789S',
  '-1 month 1 day -00:00:00.000001': 'P-1M1DT-0.000001S',
  '-100:30:01.5': 'PT-100H-30M-1.5S',
  '0 days': 'PT0S',
};

test('over a bound channel, intervals arrive as ISO 8601, and bytes are stored whole and not indexed', async () => {
  const tls = selfSigned('127.0.0.1');
  const source = await database(
    `CREATE TABLE items (id serial PRIMARY KEY, title text, span interval, icon bytea); ALTER TABLE items ALTER icon SET STORAGE EXTERNAL;
     INSERT INTO items (span) SELECT unnest('{${Object.keys(SPANS).join()}}'::interval[]);
     INSERT INTO items (title, icon) VALUES ('QUJD', repeat('ABC', 3000)::bytea)`,
    { server: (await ownPostgres({ tls })).url, tls },
  );
  const access = { postgres: { url: `${source.url}?channel_binding=require` } };
  const { runtime, backfill, verify } = await follow(source, 'items', {}, { access });
  const expectIndex = async (title: string) => {
    const documents = (await exported(runtime)).map(({ columns }) => columns);
    expect(documents.map(({ span }) => span)).toEqual([...Object.values(SPANS), null]);
    expect(documents.at(-1).icon).toBe('QUJD'.repeat(3000));
    const { texts } = await readChunks(runtime);
    expect(texts.map((chunk) => chunk.at(-1)).sort()).toEqual([...Object.values(SPANS), title].sort());
  };
  expect(await backfill()).toEqual({ repaired: 0, remaining: 0 });
  await expectIndex('QUJD');

  await source.sql("UPDATE items SET span = span; UPDATE items SET title = 'changed' WHERE id = 6");
  await until('the change', async () => (await exported(runtime)).at(-1).columns.title === 'changed');
  await expectIndex('changed');

  // As the release before stored it.
  const { db, tables } = runtime.store;
  await db.query(
    `UPDATE ${tables.document} SET columns = string::replace(columns, '"PT1H30M"', '5400000000')`,
  );
  expect(await verify()).toMatchObject({ findings: ['stale | 1 | differs in span'], uncompared: [] });
});

test.each([
  ['span interval', {}, 1],
  ['icon bytea', {}, 1],
  ['icon bytea', { template: '{{title}}' }, 0],
  ['span interval', { exclude: ['span'] }, 0],
])(
  'after an upgrade, a table with %s and %j is read again %i times, once the pods are new',
  async (column, document, times) => {
    const source = await database(`CREATE TABLE items (id int PRIMARY KEY, title text, ${column})`);
    const [{ store, pipeline }, table] = [
      await preparedRuntime(buildPipeline({ document })),
      await describeTable(source.db, ITEMS),
    ];
    await writeSource(store, { slot: 'slot', identity: 'released' });
    const asked = [];
    for (const rolledOut of [false, true, true]) {
      await requestBackfillIfOutdated(store, pipeline.spec.document, table, rolledOut);
      asked.push((await readBackfill(store)).asked);
    }
    expect(asked).toEqual([0, times, times]);
  },
);
