import { expect, onTestFinished } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { runBackgroundTasks } from '../../src/runtime/background-tasks.js';
import type { Runtime } from '../../src/runtime/runtime.js';
import { until } from '../rig/system.js';
import { merged } from './merged.js';
import { change } from './messages.js';
import { mistral, buildPipeline, buildResource } from './pipeline.js';
import { readChunks, exported, preparedRuntime, take } from './runtime.js';

export const buildItem = (id: number) => ({
  id,
  title: `item ${id}`,
  body: `The first paragraph of ${id} is about boots.\n\nThe second one of ${id} is about tents.`,
  price: id,
  note: `confidential${id}`,
});

/** An index of so many items. `edit` starts a replica whose spec has the changes. */
export async function editable(count: number, spec = {}) {
  const provider = await mistral();
  const base = {
    document: { template: '{{title}}\n\n{{body}}' },
    embedding: { ...provider.embedding, model: 'old-8' },
  };
  const resource = buildResource(merged(base, spec));
  const pipelineWith = (changes = {}) => parsePipeline({ ...resource, spec: merged(resource.spec, changes) });
  const edit = (changes = {}, options = {}) => preparedRuntime(pipelineWith(changes), options);
  const first = await edit();
  await take(
    first,
    Array.from({ length: count }, (_, id) => change('c', 10, buildItem(id))),
  );
  provider.texts.length = provider.requests.length = 0;
  return { provider, first, edit, pipelineWith };
}

/** All the background work that is due, as at the end of `ragctl run`. */
export const finish = (runtime: Runtime) =>
  runtime.finishIndexing({ stallTimeoutMs: 0, signal: new AbortController().signal, refused() {} });

/** Repeats that, since a server merges its index in the background. */
export const finishUntil = (runtime, holds: (state) => unknown) =>
  until(String(holds), async () => (await finish(runtime), holds(await runtime.state())));

export const finishBuild = (runtime) => finishUntil(runtime, (state) => !state.next && !state.record.reshape);

/** A replica's background tasks. The result stops it. */
export function startUpkeep(runtime) {
  const stopping = new AbortController();
  const running = runBackgroundTasks(runtime, stopping.signal);
  const stop = () => (stopping.abort(), runtime.deferEmbedding(), running);
  onTestFinished(stop);
  return stop;
}

export const untilState = (runtime, holds: (state) => unknown) =>
  until(String(holds), async () => holds(await runtime.state()), 100_000);

export async function generationTables({ store: { db, tables } }) {
  const [{ tables: names, analyzers }] = await db.query('INFO FOR DB');
  const numbers = Object.keys({ ...names, ...analyzers }).map((name) => tables.parseGeneration(name));
  return [...new Set(numbers.filter(Boolean))].sort();
}

/** That the generation holds just what a new index of the rows would, under the runtime's spec. */
export async function expectFresh(runtime, rows, generation?: number) {
  const { spec } = runtime.pipeline;
  const fresh = await preparedRuntime(
    buildPipeline({ ...spec, embedding: { ...spec.embedding, limits: undefined } }),
  );
  await take(
    fresh,
    rows.map((row) => change('c', 10, row)),
  );
  expect(await exported(runtime)).toEqual(await exported(fresh));
  expect(await readChunks(runtime, generation)).toEqual(await readChunks(fresh));
}

export const itemsTo = (count: number) => Array.from({ length: count }, (_, id) => buildItem(id));

/** Every record of the pipeline, as text, less the vectors. */
export async function everything({ store: { db, tables } }) {
  const [{ tables: all }] = await db.query('INFO FOR DB');
  const own = Object.keys(all).filter((name) => name.startsWith(`${tables.prefix}__`));
  return JSON.stringify(await db.query(`SELECT * OMIT embedding FROM ${own.join(', ')}`));
}
