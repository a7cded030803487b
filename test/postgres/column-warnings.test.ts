import { expect, test } from 'vitest';
import { findColumnWarnings } from '../../src/postgres/column-warnings.js';
import { describeTable } from '../../src/postgres/describe-table.js';
import { project, startRagctl } from '../support/cli.js';
import { buildPipeline } from '../support/pipeline.js';
import { database } from '../support/postgres.js';

const DDL = 'CREATE TABLE items (id int PRIMARY KEY, title text, "Email" text, price numeric, stock text)';

test("the table's columns decide which exclusions and types do nothing", async () => {
  const { db } = await database(DDL);
  const table = await describeTable(db, { schema: 'public', name: 'items' });
  const warningsOf = (document) => findColumnWarnings(table, buildPipeline({ document }).spec);

  expect(warningsOf({ exclude: ['email'], types: { price: 'decimal', stock: 'integer' } })).toEqual([]);
  expect(warningsOf({ exclude: ['emial'], types: { stok: 'integer', price: 'string' } })).toEqual([
    { reason: 'ColumnMissing', message: expect.stringMatching(/"items" lacks.*"stok".*mean "stock"/) },
    { reason: 'ExcludedColumnMissing', message: expect.stringMatching(/"emial".*mean "Email".*leaks/) },
    { reason: 'SettingIgnored', message: expect.stringContaining('"price", which is read as the numeric') },
  ]);
});

test('debezium-config checks the exclusions against the table, or says that it has not', async () => {
  const { url } = await database(DDL);
  const { folder } = project({ document: { exclude: ['emial'] } });
  const configure = (RAG_POSTGRES_URL) =>
    startRagctl(['debezium-config', '-f', `${folder}/pipeline.yaml`, '--table', 'items'], {
      env: { RAG_POSTGRES_URL },
    }).done;
  const printed = { status: 0, stdout: expect.stringMatching(/^debezium\./) };
  expect(await configure(url)).toEqual({ ...printed, stderr: expect.stringContaining('mean "Email"') });
  for (const other of ['', `${url}_gone`])
    expect(await configure(other)).toEqual({
      ...printed,
      stderr: expect.stringContaining('was not compared'),
    });
});

test('init says which flags do nothing for a table', async () => {
  const env = { RAG_POSTGRES_URL: (await database(DDL)).url };
  const args = ['init', '--table', 'items', '--key', 'title', '--encoding', 'latin1'];
  expect(await startRagctl(args, { env }).done).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/--key does nothing[^]*--encoding does nothing/),
  });
});
