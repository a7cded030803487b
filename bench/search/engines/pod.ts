import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { getTablePrefix } from '../../../src/api/resource-names.js';
import { Tables } from '../../../src/store/client/tables.js';
import { readState } from '../../../src/store/generations/pipeline-state.js';
import { buildSchema, toLayout } from '../../../src/store/schema/define-schema.js';
import { API_KEY, startEmbeddingServer } from '../../../test/rig/embedding-server.js';
import { startRabbitMQ } from '../../../test/rig/rabbitmq.js';
import { until } from '../../../test/rig/system.js';
import { product } from '../../indexing/consumers.js';
import { openEnvironment } from '../../indexing/environment.js';
import { waitForIndexes } from '../../indexing/layouts.js';
import { TOPIC } from '../../indexing/messages.js';
import { defer } from '../../indexing/scope.js';
import { DIMENSION } from '../corpus.js';

const SPEC = {
  source: { format: 'json' },
  document: { template: '{{text}}', metadata: ['lot', 'shelf', 'tags'] },
  chunking: { maxTokens: 1000 },
};

/** A queue and a SurrealDB server for pods, with a provider that knows the rows' vectors. */
export async function openPipeline(rows, profile: string | undefined) {
  const vectors = new Map(rows.map(({ text, vector }) => [text, vector]));
  const provider = await startEmbeddingServer({ dimension: DIMENSION, maxTokens: Infinity });
  defer(provider.stop);
  provider.fault = (input, normal) =>
    void normal.body.data.forEach((item, at) => (item.embedding = vectors.get(input[at]) ?? item.embedding));
  const rabbitmq = await startRabbitMQ();
  defer(rabbitmq.stop);
  const bench = { brokerUrl: rabbitmq.url, spec: {}, apiKey: API_KEY, measure: 'search', profile };
  return openEnvironment(bench, provider, SPEC);
}

/** `ragctl consume`, which is asked over HTTP. */
export async function startPod(site) {
  const pod = await product.start(site);
  const agent = new Agent({ keepAlive: true });
  defer(() => agent.destroy());
  const store = { db: site.db, tables: new Tables(getTablePrefix(site.pipeline)) };
  let published = 0;
  return {
    ...pod,
    async ask({ text, vector }, { check, ...options } = {}) {
      const response = await new Promise((resolve, reject) =>
        request(`${pod.url}/v1/search`, { method: 'POST', agent }, resolve)
          .on('error', reject)
          .end(JSON.stringify({ query: text, vector, ...options })),
      );
      const answer = await json(response);
      if (response.statusCode !== 200 || answer.partial)
        throw pod.failure(`answered ${JSON.stringify(answer)}`);
      check?.(answer);
      return answer.hits;
    },
    async publish(rows) {
      for (const { id, text, lot, shelf, tags, __deleted } of rows)
        site.channel.publish(
          site.exchange,
          TOPIC,
          Buffer.from(JSON.stringify({ id, text, lot, shelf, tags, __deleted })),
        );
      published += rows.length;
      await site.channel.waitForConfirms();
    },
    countUncommitted: async () => published - (await pod.committed()),
    /** Waits until all that was published is committed, and the store's indexes have taken it up. */
    async settle() {
      await until('the rows', async () => (await pod.committed()) >= published, 1_800_000);
      await waitForIndexes(site.db, buildSchema(store.tables, toLayout(await readState(store))));
    },
  };
}
