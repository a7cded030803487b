import { getTablePrefix } from '../../src/api/resource-names.js';
import { createMessageDecoder } from '../../src/indexing/events/decode-message.js';
import { exportLines } from '../../src/runtime/export.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { parseSearchRequest } from '../../src/search/request.js';
import { readCounts } from '../../src/store/status/count-documents.js';
import { takeArrivalNumber } from '../../src/store/coordination/source-epochs.js';
import { readState } from '../../src/store/generations/pipeline-state.js';
import { Tables } from '../../src/store/client/tables.js';
import { API_KEY } from '../rig/embedding-server.js';
import { recordingLog } from './pipeline.js';
import { shared } from './shared-store.js';

export { shared };

/** A replica of the pipeline. Several may be made for one. */
export function createRuntime(pipeline, { db = shared, apiKey = API_KEY, env = {}, operated = false } = {}) {
  const store = { db, tables: new Tables(getTablePrefix(pipeline)) };
  return new Runtime({
    pipeline,
    store,
    operated,
    env: { MISTRAL_API_KEY: apiKey, ...env },
    log: recordingLog(),
  });
}

export async function preparedRuntime(pipeline, options = {}) {
  const runtime = createRuntime(pipeline, options);
  await runtime.prepare();
  return runtime;
}

/** Takes messages in as one batch. */
export async function take(runtime, messages) {
  const { spec } = runtime.pipeline;
  const decode = createMessageDecoder(spec);
  const turn = await takeArrivalNumber(runtime.store);
  const events = messages.map((message, index) =>
    decode(message, { epoch: spec.source.epoch, arrival: { turn, index } }),
  );
  return runtime.ingester.ingest(events);
}

export async function exported({ store }) {
  let text = '';
  for await (const lines of exportLines(store)) text += lines;
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

const readServing = async (store) => (await readState(store)).serving.number;

export const readIndexCounts = async ({ store }) => readCounts(store, await readServing(store));

export async function search(runtime, query: string, options = {}) {
  return (await runtime.searcher.search(parseSearchRequest({ query, ...options }))).hits;
}

export const toIds = (items) => items.map((item) => item.id);

/** A generation's chunks and vectors, in a form that two indexes can be compared in. */
export async function readChunks({ store }, generation?: number) {
  const [{ db, tables }, number] = [store, generation ?? (await readServing(store))];
  const [texts, vectors] = await db.query(
    `SELECT * FROM ${tables.text(number)}; SELECT * FROM ${tables.vector(number)}`,
  );
  return {
    texts: texts.map(({ id, terms, text }) => [...id.id, terms, text]),
    vectors: vectors.map(({ id, embedding }) => [...id.id, embedding]),
  };
}
