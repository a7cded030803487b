import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, test } from 'vitest';
import { Connections } from '../../../src/controller/connections.js';
import { reconcileStore } from '../../../src/controller/steps/reconcile-store.js';
import { rows, scenario } from '../../support/cluster.js';

test('a look at an idle pipeline reads none of its large tables, and writes nothing', async () => {
  const { start, queue, shows, pipeline, get } = await scenario();
  await start();
  await queue.publish(rows(0, 3));
  await shows({ documents: 3, backlog: 0 });

  const { uid } = (await get('rag', 'items')).metadata;
  const connections = new Connections();
  const access = { ...inject('surrealdb'), ...pipeline.spec.store.surrealdb };
  const secrets = { store: access, missing: {}, complete: false };
  const events = { record: async () => {} };
  const { db } = connections.store(access, pipeline);
  const [statements, query] = [[], db.query.bind(db)];
  db.query = (text, bindings) => (statements.push(text), query(text, bindings));
  async function look() {
    statements.length = 0;
    const { contents } = await reconcileStore(connections, events, pipeline, secrets, uid);
    expect(contents.counts.documents).toBe(3);
    return statements.join('\n');
  }

  const scan = /FROM \w+__(document|g1_\w+)/;
  expect(await look()).toMatch(scan);
  await sleep(2000);
  const again = await look();
  await connections.close();
  expect(again).not.toMatch(scan);
  expect(again).not.toMatch(/DEFINE|UPSERT|UPDATE|INSERT/);
});
