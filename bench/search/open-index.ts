import { getTablePrefix } from '../../src/api/resource-names.js';
import { parsePipeline } from '../../src/api/validate.js';
import { Runtime } from '../../src/runtime/runtime.js';
import { parseSearchRequest } from '../../src/search/request.js';
import { Tables } from '../../src/store/client/tables.js';
import { toLayout } from '../../src/store/schema/define-schema.js';
import { readIndexStates } from '../../src/store/schema/read-index-states.js';
import { API_KEY } from '../../test/rig/embedding-server.js';
import { NO_HUB } from '../../test/rig/model.js';
import { until } from '../../test/rig/system.js';

const log = {
  info() {},
  warn: (_, message) => console.error(message),
  error: (_, message) => console.error(message),
};

/** A pipeline's runtime on the store, with ways to fill and to ask it. */
export async function openIndex(db, name: string, spec) {
  const resource = { apiVersion: 'rag-operator.dev/v1alpha1', kind: 'RagPipeline', metadata: { name } };
  const pipeline = parsePipeline({ ...resource, spec: { source: { format: 'json' }, ...spec } });
  const store = { db, tables: new Tables(getTablePrefix(pipeline)) };
  const env = { ...process.env, HF_ENDPOINT: NO_HUB, OPENAI_API_KEY: API_KEY };
  const runtime = new Runtime({ pipeline, store, env, log });
  await runtime.planner.resolveDimension((await runtime.prepare()).serving);
  const waitForIndexes = () =>
    until(
      'the indexes',
      async () =>
        (await readIndexStates(store, toLayout(await runtime.state()))).every(
          ({ state }) => state === 'Ready',
        ),
      1_800_000,
    );

  return {
    runtime,
    ask: (query: string, options = {}) => runtime.search(parseSearchRequest({ query, ...options })),
    async write(rows: object[]) {
      await waitForIndexes();
      const messages = rows.map((row) => ({ headers: {}, body: Buffer.from(JSON.stringify(row)) }));
      const writer = async () => {
        while (messages.length > 0) await runtime.directSender(messages.splice(0, 64));
      };
      await Promise.all([writer(), writer()]);
      await waitForIndexes();
    },
  };
}
