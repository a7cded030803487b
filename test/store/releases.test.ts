import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { Connection } from '../../src/store/client/connection.js';
import { createEmbeddedEndpoint } from '../../src/store/client/connect-embedded.js';
import { findUnmigrated } from '../../src/store/filters/migrate-metadata.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { Tables } from '../../src/store/client/tables.js';
import { getTablePrefix } from '../../src/api/resource-names.js';
import { API_KEY } from '../rig/embedding-server.js';
import { ROOT, until } from '../rig/system.js';
import { captureMessages, CAPTURES, expectTable } from '../support/captures.js';
import { finish, finishBuild } from '../support/generations.js';
import { expectShopDocuments, readColumns } from '../support/joins.js';
import { merged } from '../support/merged.js';
import { change } from '../support/messages.js';
import { mistral, recordingLog, tempFolder } from '../support/pipeline.js';
import { readChunks, exported, preparedRuntime, search, take, toIds } from '../support/runtime.js';

const STORES = join(ROOT, 'test/fixtures/stores');
const [, capture] = CAPTURES;
const messages = captureMessages(capture.file).filter(({ routingKey }) => routingKey === capture.topic);

/** The embedded store itself, or where the tests have a server, its dump in a database of its own. */
async function open(folder: string, name: string) {
  const server = inject('surrealdb');
  const endpoint = server
    ? createServerEndpoint({ ...server, database: name })
    : createEmbeddedEndpoint(join(folder, 'store'), { create: false });
  const db = new Connection(endpoint);
  onTestFinished(() => db.close());
  if (server) await db.query(readFileSync(join(folder, 'store.surql'), 'utf8').replace('OPTION IMPORT;', ''));
  return db;
}

async function openFixture(file: string) {
  const [folder, provider] = [tempFolder(), await mistral()];
  execFileSync('tar', ['--extract', '--file', join(STORES, file)], { cwd: folder });
  const resource = JSON.parse(readFileSync(join(folder, 'pipeline.json'), 'utf8'));
  const pipeline = parsePipeline(
    merged(resource, { spec: { embedding: { baseUrl: provider.url, limits: undefined } } }),
  );
  const { name } = pipeline.metadata;
  const store = { db: await open(folder, name), tables: new Tables(getTablePrefix(pipeline)) };
  // The providers that wrote it are gone, so every generation is sent to this one.
  await store.db.query(`UPDATE ${store.tables.generation} SET recipe.embedding.baseUrl = $url`, {
    url: provider.url,
  });
  const runtime = new Runtime({
    pipeline,
    store,
    owner: name,
    env: { MISTRAL_API_KEY: API_KEY },
    log: recordingLog(),
  });

  return { runtime, provider, pipeline, store };
}

test('no fixture is lost', () => {
  expect(readdirSync(STORES)).toEqual(
    expect.arrayContaining([
      'format-1-plain.tar.gz',
      'format-1.tar.gz',
      'format-2-joins.tar.gz',
      'release-0-2.tar.gz',
      'standard-analysis.tar.gz',
    ]),
  );
});

const archives = readdirSync(STORES).filter((name) => name.endsWith('.tar.gz'));

test.each(archives.filter((name) => name.includes('-joins.')))(
  '%s opens whole, and its joins go on',
  async (file) => {
    const { runtime, provider } = await openFixture(file);
    const prepared = await runtime.prepare();
    expect([prepared.repaired, prepared.record.relationEdit]).toEqual([[], undefined]);
    await finishBuild(runtime);
    const before = await exported(runtime);
    expectShopDocuments(before);
    expect(provider.texts).toEqual([]);

    const { id, brand_id: brand } = before.find(
      ({ columns }) => columns.brand && columns.reviews.length > 0,
    ).columns;
    await take(runtime, [
      change('u', 10 ** 9, { id: brand, name: 'Zenith', country: 'NO' }, { table: 'brands' }),
    ]);
    await finish(runtime);
    const renamed = before.map(({ columns }) =>
      columns.brand_id === brand ? { ...columns, brand: { name: 'Zenith', country: 'NO' } } : columns,
    );
    expect(await readColumns(runtime)).toEqual(renamed);
    expect(toIds(await search(runtime, 'Zenith', { mode: 'keyword', limit: 99 }))).toContain(String(id));
  },
);

test.each(archives.filter((name) => !name.includes('-joins.')))(
  '%s opens whole, and goes on',
  async (file) => {
    const { runtime, provider, pipeline, store } = await openFixture(file);
    const { name } = pipeline.metadata;
    const priced = { mode: 'keyword', filter: { price: { gt: '-Infinity', ne: 99.9 } } };
    expect(await search(runtime, 'jacket boots kettle', priced)).toMatchObject([{ id: '2' }]);

    expect(await runtime.prepare()).toMatchObject({ repaired: [] });
    expectTable(await exported(runtime), capture);
    for (const mode of ['keyword', 'vector', 'hybrid'])
      expect(
        (await search(runtime, 'jacket', { mode, filter: { price: { lt: 0 } } })).map(({ id }) => id),
      ).toContain('2');

    const { next } = await runtime.state();
    const built = next ? (await readChunks(runtime, next.number)).texts.map((chunk) => chunk.at(-1)) : [];
    provider.texts.length = 0;
    expect((await take(runtime, messages.toReversed())).map(({ result }) => result)).not.toContain('applied');
    await finishBuild(runtime);
    expect((await runtime.state()).serving.recipe.analysis).toBe(1);
    await until(
      'the filters',
      async () => (await finish(runtime), (await findUnmigrated(store)).length === 0),
    );
    expect(await search(runtime, 'jacket boots kettle', priced)).toMatchObject([{ id: '2' }]);
    expectTable(await exported(runtime), capture);
    expect(provider.texts.filter((text) => !next || built.includes(text))).toEqual([]);

    const fresh = await preparedRuntime({
      ...pipeline,
      metadata: { ...pipeline.metadata, name: `fresh-${name}` },
    });
    await take(fresh, messages);
    expect(await readChunks(runtime)).toEqual(await readChunks(fresh));
  },
);
