// Six related tables, and a pipeline that joins them.
import { setTimeout as sleep } from 'node:timers/promises';
import { SHOP } from '../../test/support/shop-manifest.js';
import { change } from '../../test/support/messages.js';
import { createRandom } from '../../test/support/random.js';
import { product } from './consumers.js';
import { untilCommitted } from './drain.js';
import { openEnvironment } from './environment.js';
import { generateProse } from './rows.js';

const [BRANDS, AUTHORS, TAGS] = [50, 500, 100];
const STALLED_MS = 120_000;

const range = (count: number) => Array.from({ length: count }, (_, at) => at + 1);
const prose = (seed: number, length: number) => generateProse(seed).slice(0, length);

/** Each product has one review and one tag on average. The first `owned` are of brand 1. */
export function generateShop(products: number, owned = 0) {
  const { below } = createRandom(products);
  const links = new Map(
    range(products)
      .map(() => [1 + below(products), 1 + below(TAGS)])
      .map((link) => [link.join(), link]),
  );
  return {
    products: range(products).map((id) => ({
      id,
      title: prose(id, 30),
      body: prose(-id, 400),
      status: 'published',
      deleted_at: null,
      brand_id: id <= owned ? 1 : 2 + below(BRANDS - 1),
    })),
    brands: range(BRANDS).map((id) => ({ id, name: `Brand ${id}`, country: 'NO', logins: 0 })),
    reviews: range(products).map((id) => ({
      id,
      product_id: 1 + below(products),
      author_id: 1 + below(AUTHORS),
      body: prose(id + products, 150),
      rating: 1 + below(5),
      approved: true,
    })),
    authors: range(AUTHORS).map((id) => ({ id, name: `Author ${id}` })),
    tags: range(TAGS).map((id) => ({ id, name: `tag ${id}` })),
    product_tags: [...links.values()].map(([product_id, tag_id]) => ({ product_id, tag_id })),
  };
}

/** `[table, row]` for each row, table by table. */
export const listRows = (shop) =>
  Object.entries(shop).flatMap(([table, rows]) => rows.map((row) => [table, row]));

/** An empty store with one consumer of the six tables, for the length of the scope. */
export async function openShop(bench, provider) {
  const environment = await openEnvironment(bench, provider, {
    source: { rabbitmq: { routingKeys: ['shop.#'] } },
    document: SHOP,
  });
  const [layout, consumer] = [await product.define(environment), await product.start(environment)];
  const { channel, exchange } = environment;
  let [lsn, sent] = [0, 0];

  async function publish(op: string, rows) {
    for (const [table, row] of rows) {
      const { routingKey, body } = change(op, (lsn += 10), row, { table, source: { ts_ms: Date.now() } });
      channel.publish(exchange, routingKey, Buffer.from(body), { persistent: true });
      if (++sent % 1000 === 0) await channel.waitForConfirms();
    }
    await channel.waitForConfirms();
  }

  /** Resolves, once all that was published is searchable, to each backlog that the status showed on the way. */
  async function untilSettled(everyMs = 2000) {
    await untilCommitted([consumer], sent);
    const shown: number[] = [];
    for (let movedAt = performance.now(); ; await sleep(everyMs)) {
      const { pendingDocuments, relations } = await (await fetch(`${consumer.url}/v1/status`)).json();
      if (pendingDocuments === 0 && !relations.loading) return shown;
      const backlog = pendingDocuments + relations.touches;
      if (backlog !== shown.at(-1)) movedAt = performance.now();
      if (performance.now() - movedAt > STALLED_MS)
        throw consumer.failure(`stalled at a backlog of ${backlog}`);
      shown.push(backlog);
    }
  }
  return { environment, layout, consumer, publish, untilSettled };
}
