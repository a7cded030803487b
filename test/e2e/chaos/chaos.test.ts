import { afterAll, beforeAll, describe, expect, onTestFailed, onTestFinished, test } from 'vitest';
import { mistralError } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';
import { createRandom } from '../../support/random.js';
import { listCrashes, deadLetterFaults, findFaults, indexFaults } from './check.js';
import { FAULTS } from './faults.js';
import { buildMutant } from './mutants.js';
import { buildPoison } from './poison.js';
import { playRound } from './round.js';
import { startServers } from './servers.js';
import { settle } from './settle.js';
import { openStage } from './stage.js';
import { killBeforeCommit, overtakeCommit, renameBeforeCommit } from './traps.js';
import { generateWrites } from './writes.js';

const CRASHING = { nodeFlags: ['--import', new URL('crasher.js', import.meta.url).href] };

let servers;
beforeAll(async () => void (servers = await startServers()));
afterAll(() => servers?.stop());

async function begun(options = {}) {
  const stage = await openStage(servers, options);
  let logs;
  onTestFailed(() => console.error(logs.join('\n')));
  onTestFinished(() => ((logs = stage.replicas.map(({ log }) => log().slice(-3000))), stage.remove()));
  await stage.begin();
  return stage;
}

test('a round with every kind of fault leaves the index right, and only poison dead', async () => {
  const { failures, faults, placeholders, logs } = await playRound(servers, 1, { everyFault: true });
  expect(failures, `see the logs in ${logs}`).toEqual([]);
  expect(new Set(faults)).toEqual(new Set(Object.keys(FAULTS)));
  expect(placeholders).toBeGreaterThan(0);
});

describe('the check can fail', () => {
  async function faultsAfter(trap, options = {}) {
    const stage = await begun(options);
    const poison = await trap(stage);
    await settle(stage);
    return findFaults(stage, poison);
  }

  describe.each([
    ['early-ack', killBeforeCommit, '1: the row has no document', {}],
    ['no-compare-and-set', overtakeCommit, '1: wrong texts: ["older"], not ["newer"]', {}],
    [
      'no-own-touch',
      renameBeforeCommit,
      '1: wrong texts: ["tent (older; ; )"], not ["tent (newer; ; )"]',
      { joined: true, replicaCount: 1 },
    ],
  ])('the trap for %s', (name, trap, fault, options) => {
    test('lets the product pass', async () => expect(await faultsAfter(trap, options)).toEqual([]));

    test('catches the mutant', async () => {
      const { root, remove } = buildMutant(name);
      onTestFinished(remove);
      expect(await faultsAfter(trap, { ...options, root })).toContain(fault);
    });
  });

  test('it finds each kind of damage to the store and the DLQ', async () => {
    const stage = await begun();
    const { sql, database, queues } = stage;
    const [planted, unplanted, unsent] = buildPoison(1);
    await sql("INSERT INTO items SELECT n, 'row ' || n FROM generate_series(1, 8) n");
    for (const { body } of [planted, unplanted]) await queues.publish(body);
    await settle(stage);
    expect(await findFaults(stage, [planted, unplanted])).toEqual([]);

    const { text, vector, pending } = await database.serving();
    const documents = database.table('document');
    await database.query(`
      UPDATE ${documents} SET metadata = '{}' WHERE key = '1';
      UPDATE ${documents} SET filter.entries = [] WHERE key = '2';
      UPDATE ${text} SET text = 'other' WHERE document.key = '3';
      UPDATE ${vector} SET embedding = array::reverse(embedding) WHERE document.key = '4';
      DELETE ${vector} WHERE document.key = '5';
      UPDATE ${documents} SET state = 'deleted' WHERE key = '6';
      CREATE ${pending}:left`);
    await sql('DELETE FROM items WHERE id = 7');
    const found = await findFaults(stage, [planted, unsent]);
    expect(found.sort()).toEqual(
      [
        /^1: wrong metadata/,
        /^2: wrong filter/,
        /^3: wrong texts/,
        /^4: wrong vectors/,
        /^5: wrong vectors/,
        /^6: its tombstone has content/,
        /^6: the row has no document/,
        /^7: the document has no row/,
        /^a dead letter was not planted: invalid-encoding/,
        /^a pending mark is left/,
        /^poison is not in the DLQ: unsupported-shape/,
        /^the embedding .* belongs to no document/,
        /^the text .* belongs to no document/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });
});

test('messages that crash the process every time end in the DLQ, without their neighbours', async () => {
  const stage = await begun(CRASHING);
  await stage.sql(`INSERT INTO items SELECT n, CASE n WHEN 20 THEN 'crash by signal' WHEN 23 THEN 'crash by error'
                   ELSE 'row ' || n END FROM generate_series(1, 60) n`);
  await until('two dead letters', async () => (await stage.queues.deadLetters()).length >= 2, 240_000);
  await settle(stage);

  const crashers = stage.queues.published
    .filter((body) => body.includes('crash by'))
    .map((body) => ({ body, reason: 'crashes-runtime' }));
  expect(deadLetterFaults(await stage.queues.deadLetters(), crashers)).toEqual([]);
  expect((await indexFaults(stage)).sort()).toEqual([
    '20: the row has no document',
    '23: the row has no document',
  ]);
  expect(new Set(listCrashes(stage))).toEqual(new Set(['SIGKILL', 'status 1']));
});

test('a pending document that crashes the process stays pending alone, until its row is mended', async () => {
  const stage = await begun(CRASHING);
  const { sql, provider, database, replicas } = stage;
  const { pending } = await database.serving();
  const marks = async () => (await database.query(`SELECT * FROM ${pending}`))[0];
  await Promise.all(replicas.map((replica) => replica.stop()));
  provider.fault = () => mistralError(401, 'Unauthorized');
  await sql(`INSERT INTO items SELECT n, CASE n WHEN 20 THEN 'crash when embedded' ELSE 'row ' || n END
             FROM generate_series(1, 40) n`);
  const [replica] = replicas;
  replica.start();
  await until('the marks', async () => (await marks()).length === 40);
  await replica.stop();
  provider.fault = undefined;
  replica.start();

  for (const deaths of [1, 2, 3]) {
    await until('a death', () => replica.crashes.length === deaths);
    await until('older leases', () =>
      database.query(`UPDATE ${pending} SET leasedAt = leasedAt - 20s WHERE leasedAt`),
    );
  }
  await until('the neighbours', async () => (await marks()).length === 1);
  expect([await marks(), replica.crashes.length]).toMatchObject([[{ lapses: 2 }], 3]);

  await sql("UPDATE items SET title = 'mended' WHERE id = 20");
  await until('the mark to go', async () => (await marks()).length === 0);
  await settle(stage);
  expect([await indexFaults(stage), await stage.queues.deadLetters()]).toEqual([[], []]);
});

test('an outage that outlasts every limit on retries dead-letters nothing', async () => {
  const stage = await begun();
  const { sql, provider, database, replicas, untilConsumers } = stage;
  const writes = generateWrites(createRandom(2), 120);
  async function write(count: number) {
    for (const { text, values } of writes.splice(0, count)) await sql(text, values);
  }

  provider.fault = () => mistralError(429, 'Rate limit exceeded');
  await write(60);
  const marks = `SELECT id FROM ${(await database.serving()).pending}`;
  await until('a replica to give up waiting', async () => (await database.query(marks))[0].length, 180_000);

  provider.fault = () => mistralError(500, 'Internal error');
  await servers.surrealdb.kill();
  await write(60);
  // More deliveries than a crasher is given.
  for (let deliveries = 0; deliveries < 6; deliveries++) {
    await untilConsumers(replicas.length);
    await until('the deliveries', async () => (await stage.queues.depth()).messageCount === 0);
    for (const { links } of replicas) links.broker.down();
    await untilConsumers(0);
    for (const { links } of replicas) links.broker.up();
  }

  await servers.surrealdb.start();
  provider.fault = undefined;
  await settle(stage);
  expect(await findFaults(stage)).toEqual([]);
});
