import { once } from 'node:events';
import { expect, inject, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { Connection } from '../../src/store/client/connection.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { readState } from '../../src/store/generations/pipeline-state.js';
import { checkServerVersion } from '../../src/store/client/check-version.js';
import { buildPipeline } from '../support/pipeline.js';
import { preparedRuntime, createRuntime } from '../support/runtime.js';

/** The real server, behind a relay that changes the version in its answers. */
async function serverThatSays(version: string) {
  const access = inject('surrealdb');
  const relay = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (client) => {
    const upstream = new WebSocket(`${access.url}/rpc`, client.protocol).on('error', () => {});
    const opened = once(upstream, 'open');
    client
      .on('message', (bytes) => opened.then(() => upstream.send(bytes)))
      .on('close', () => upstream.close());
    upstream.on('message', (bytes) => {
      const text = bytes.toString('latin1').replace(/(?<=surrealdb-)\d\.\d\.\d/, version);
      client.send(Buffer.from(text, 'latin1'));
    });
  });
  await once(relay, 'listening');
  const db = new Connection(
    createServerEndpoint({ ...access, url: `ws://127.0.0.1:${relay.address().port}` }),
  );
  onTestFinished(() => db.close().then(() => relay.close()));
  return db;
}

test.each(['2.3.7', '3.0.5'])('%s is refused before anything is made', async (version) => {
  const runtime = createRuntime(buildPipeline(), { db: await serverThatSays(version) });
  await expect(runtime.prepare()).rejects.toThrow(
    /the server is surrealdb-.*upgrade SurrealDB to 3.1.0 or later/,
  );
  expect(await readState(runtime.store)).toBeUndefined();
});

test('3.1.0 will do, and an index that is on an older server goes on with a warning', async () => {
  const pipeline = buildPipeline();
  const made = await preparedRuntime(pipeline, { db: await serverThatSays('3.1.0') });
  expect(await checkServerVersion(made.store)).toBeUndefined();
  const { store } = await preparedRuntime(pipeline, { db: await serverThatSays('3.0.2') });
  expect(await checkServerVersion(store)).toMatchObject({ reason: 'StoreTooOld' });
});
