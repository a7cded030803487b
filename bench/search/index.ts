import { tablePrefixOf } from '../../src/api/names.js';
import { parsePipeline } from '../../src/api/validate.js';
import { directInlet } from '../../src/runtime/inlet.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { parseSearchRequest } from '../../src/search/request.js';
import { readIndexStates } from '../../src/store/index-state.js';
import { layoutOf } from '../../src/store/schema.js';
import { Tables } from '../../src/store/tables.js';
import { API_KEY } from '../../test/rig/embedding-server.js';
import { NO_HUB } from '../../test/rig/model.js';
import { until } from '../../test/rig/system.js';

const log = {
  info() {},
  warn: (_, message) => console.error(message),
  error: (_, message) => console.error(message),
};

/** A pipeline's runtime on the store, with ways to fill and to ask it. */
export async function indexOn(db, name: string, spec) {
  const resource = { apiVersion: 'rag-operator.dev/v1alpha1', kind: 'RagPipeline', metadata: { name } };
  const pipeline = parsePipeline({ ...resource, spec: { source: { format: 'json' }, ...spec } });
  const store = { db, tables: new Tables(tablePrefixOf(pipeline)) };
  const env = { ...process.env, HF_ENDPOINT: NO_HUB, OPENAI_API_KEY: API_KEY };
  const runtime = new Runtime({ pipeline, store, env, log });
  await runtime.planner.dimensionOf((await runtime.prepare()).serving);
  const merged = () =>
    until(
      'the indexes',
      async () =>
        (await readIndexStates(store, layoutOf(await runtime.state()))).every(
          ({ state }) => state === 'Ready',
        ),
      1_800_000,
    );

  return {
    runtime,
    ask: (query: string, options = {}) => runtime.search(parseSearchRequest({ query, ...options })),
    async write(rows: object[]) {
      await merged();
      const messages = rows.map((row) => ({ headers: {}, body: Buffer.from(JSON.stringify(row)) }));
      const writer = async () => {
        while (messages.length > 0) await directInlet(runtime)(messages.splice(0, 64));
      };
      await Promise.all([writer(), writer()]);
      await merged();
    },
  };
}
