import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject, onTestFailed, onTestFinished, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { createMessageDecoder } from '../../src/indexing/events/decode-message.js';
import { readGap } from '../../src/store/coordination/change-gaps.js';
import { isShown } from '../../src/store/documents/document-record.js';
import { getJoinPlan } from '../../src/store/generations/get-join-plan.js';
import { dropSchema } from '../../src/store/schema/drop-schema.js';
import { connectTo } from '../rig/postgres.js';
import { runs } from '../support/fuzz.js';
import { finishUntil } from '../support/generations.js';
import { buildResource, mistral } from '../support/pipeline.js';
import { createRandom } from '../support/random.js';
import { preparedRuntime, readChunks } from '../support/runtime.js';
import { selectDocuments } from './joins/expected.js';
import { openHistory } from './joins/history.js';
import { editDocument, generateDocument, generateTables } from './joins/schema.js';

const STATEMENTS = 50;
const { numRuns, seed: first } = runs(12);
const seeds = Array.from({ length: numRuns }, (_, run) => first * 1e6 + run);

/** Each replica takes batches of the messages, as a consumer does, while its workers run. */
async function deliver(random, replicas, messages) {
  const { signal } = new AbortController();
  async function consume({ pipeline, ingester }) {
    const decode = createMessageDecoder(pipeline.spec);
    while (messages.length > 0) {
      const batch = messages.splice(0, 1 + random.below(random.pick([2, 6, 20])));
      const plan = await ingester.readJoinPlan();
      const outcomes = await ingester.ingest(batch.map((message) => decode(message, { epoch: 0 }, plan)));
      expect(outcomes.filter(({ result }) => result === 'rejected')).toEqual([]);
    }
  }
  async function work(replica) {
    while (messages.length > 0) {
      const state = await replica.state();
      await replica.lifecycle.editRelations(state, signal);
      await replica.lifecycle.reshape(state, signal);
      await replica.touches.pass(signal);
      await replica.pending.pass(state.serving, { batchSize: 4, leaseSeconds: 0, signal, refused() {} });
      await sleep(random.below(60));
    }
  }
  await Promise.all(replicas.flatMap((replica) => [consume(replica), work(replica)]));
}

async function readDocuments(runtime) {
  const { db, tables } = runtime.store;
  const [[records], { texts, vectors }] = [
    await db.query(`SELECT * FROM ${tables.document}`),
    await readChunks(runtime),
  ];
  expect(vectors.map((chunk) => chunk.slice(0, 2))).toEqual(texts.map((chunk) => chunk.slice(0, 2)));
  const documents = records.filter(isShown).map(({ id, columns, state, metadata }) => ({
    columns: JSON.parse(columns),
    state,
    metadata: JSON.parse(metadata),
    texts: texts.filter(([owner]) => owner === id.id).map((chunk) => chunk.at(-1)),
  }));
  expect(documents.flatMap((document) => document.texts)).toHaveLength(texts.length);
  return documents;
}

test.each(seeds)("a generated schema and history give PostgreSQL's own join, seed %i", async (seed) => {
  // How the replicas interleave must not change the schema or the history.
  const [random, timing] = [createRandom(seed), createRandom(-seed)];
  const client = await connectTo(inject('postgresUrl'));
  onTestFinished(() => client.end());
  const sql = async (text: string, values?) => (await client.query(text, values)).rows;
  const tables = generateTables(random);
  const history = await openHistory(random, sql, tables);
  const documents = [generateDocument(random, tables)];
  onTestFailed(() => console.error(JSON.stringify(documents)));

  const provider = await mistral({ dimension: 4 });
  // A batch waits here between its reads and its commit.
  provider.fault = () => sleep(timing.below(40));
  const resource = buildResource({
    embedding: provider.embedding,
    chunking: { maxTokens: 8000 },
    runtime: { settleSeconds: random.pick([0, 0, 3600]) },
  });
  const start = () =>
    preparedRuntime(
      parsePipeline(
        JSON.parse(JSON.stringify({ ...resource, spec: { ...resource.spec, document: documents.at(-1) } })),
      ),
    );
  const replicas = [await start(), await start(), await start()];

  let messages = await history.play(STATEMENTS);
  if (random.chance(0.3)) messages = await history.snapshot();
  if (seed % 3 === 0) {
    // Of a table that was not followed, deletes are not kept, so only the others' events may come after the edit.
    const followed = getJoinPlan((await replicas[0].state()).record);
    const late = messages.filter(({ routingKey }) => random.chance(0.2) && followed.findTable(routingKey));
    await deliver(timing, replicas, random.scrambled(messages.filter((one) => !late.includes(one))));
    documents.push(editDocument(random, tables, documents[0]));
    replicas[0] = await start();
    for (const replica of replicas) await replica.state();
    messages = [...late, ...((await readGap(replicas[0].store)) ? await history.snapshot() : [])];
  }
  await deliver(timing, replicas, random.scrambled([...messages, ...(await history.play(STATEMENTS))]));

  const [runtime] = replicas;
  await finishUntil(
    runtime,
    ({ record }) => !(record.next ?? record.reshape ?? record.retest ?? record.relationEdit),
  );
  expect(await readDocuments(runtime)).toEqual(await selectDocuments(sql, documents.at(-1)));
  expect(await runtime.summary()).toMatchObject({ pendingDocuments: 0 });
  await dropSchema(runtime.store);
});
