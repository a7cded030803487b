import { setTimeout as sleep } from 'node:timers/promises';
import { createRandom } from '../../../test/support/random.js';
import { show, timed } from '../../report.js';
import { percentile } from '../compare.js';
import { product } from '../consumers.js';
import { waitForIndexes } from '../layouts.js';
import { startProbe, toProbeWord } from '../probe.js';
import { startProvider } from '../provider/client.js';
import { scoped } from '../scope.js';
import { generateShop, listRows, openShop } from '../shop.js';
import { peakMegabytes } from '../usage.js';

const PROVIDER_MS = 100;
const CHANGES_PER_SECOND = 5;

/** What joined documents cost: a first load in three orders, changes that show little, and one that shows everywhere. */
export async function relations(bench) {
  const provider = await startProvider(PROVIDER_MS);
  const rows = listRows(generateShop(bench.scaled(1000)));
  const orders = {
    'products first, as a snapshot': ['r', rows],
    'products last, as a snapshot': ['r', rows.toReversed()],
    'shuffled, as inserts': ['c', createRandom(1).shuffled(rows)],
  };
  const loads = {};
  for (const [name, [op, ordered]] of Object.entries(orders))
    loads[name] = await scoped(async () => load(await openShop(bench, provider), op, ordered));

  const shop = await openShop(bench, provider);
  const owned = bench.scaled(20_000);
  const tables = generateShop(owned + bench.scaled(2000), owned);
  loads['products first, large'] = await load(shop, 'r', listRows(tables));
  show('A first load of six tables', loads);
  const quiet = await changeLittle(shop, tables.brands[1]);
  const { rest, spreading } = await rename(bench, shop, tables, owned);
  return [
    {
      name: 'First load, tokens / final text',
      value: Math.max(...Object.values(loads).map(({ ratio }) => ratio)),
      atMost: 1.2,
    },
    { name: 'Documents written for a column that none shows', value: quiet.written, atMost: 0 },
    { name: 'Tokens for a column that is only metadata', value: quiet.tokens, atMost: 0 },
    { name: 'Other changes while a name spreads, p99 / usual', value: spreading.p99 / rest.p99, atMost: 3 },
    { name: "The consumer's peak memory, MB", value: spreading.megabytes, atMost: 250 },
    { name: 'Backlogs that the status showed meanwhile', value: spreading.backlogs, atLeast: 3 },
  ];
}

async function spend({ environment: { provider } }, work) {
  const before = await provider.usage();
  const { ms } = await timed(work);
  return { seconds: ms / 1000, tokens: (await provider.usage()).tokens - before.tokens };
}

async function load(shop, op: string, rows) {
  const { seconds, tokens } = await spend(shop, async () => {
    await shop.publish(op, rows);
    await shop.untilSettled();
  });
  // As the provider counts them.
  const [counts] = await shop.environment.db.query(
    `SELECT VALUE math::ceil(bytes::len(<bytes> text) / 4f) FROM ${shop.layout.text}`,
  );
  const final = counts.reduce((sum, count) => sum + count, 0);
  return {
    rows: rows.length,
    seconds,
    tokens,
    final,
    ratio: tokens / final,
    megabytes: peakMegabytes(shop.consumer.pid),
  };
}

async function changeLittle(shop, brand) {
  const readRevisions = async () =>
    (await shop.environment.db.query(`SELECT VALUE revision FROM ${shop.layout.tables[0]}`))[0];
  async function update(fields) {
    const before = await readRevisions();
    const { tokens } = await spend(shop, () =>
      shop.publish('u', [['brands', { ...brand, ...fields }]]).then(() => shop.untilSettled(200)),
    );
    return {
      tokens,
      written: (await readRevisions()).filter((revision, at) => revision !== before[at]).length,
    };
  }
  const [unshown, metadata] = [await update({ logins: 1 }), await update({ country: 'SE' })];
  show('A change of one brand', {
    'a column that no document shows': unshown,
    'a column that is only metadata': metadata,
  });
  if (metadata.written === 0) throw new Error('the new metadata reached no document');
  return { written: unshown.written, tokens: metadata.tokens };
}

/** Times changes of the other brands' products and reviews, at rest and while brand 1's new name spreads. */
async function rename(bench, shop, { products, brands }, owned: number) {
  const { environment, layout, consumer } = shop;
  await waitForIndexes(environment.db, layout);
  // A replica that is searched fills a cache, whose memory the search benchmark answers for.
  const { resource } = environment;
  const searcher = await product.start({
    ...environment,
    resource: { ...resource, spec: { ...resource.spec, suspend: true } },
  });
  const find = await startProbe(environment, layout, searcher, { anywhere: true });
  const others = products.slice(owned);
  let count = 0;
  async function probe() {
    const [word, row] = [toProbeWord(++count), others[count % others.length]];
    const review = {
      id: -row.id,
      product_id: row.id,
      author_id: 1,
      body: word,
      rating: 6,
      approved: true,
    };
    const found = find(word, row.id);
    await shop.publish('u', [count % 2 === 0 ? ['products', { ...row, title: word }] : ['reviews', review]]);
    const publishedAt = performance.now();
    return (await found).foundAt - publishedAt;
  }
  /** On a fixed schedule, however far the consumer lags. */
  async function probeWhile(goesOn: () => boolean) {
    const [samples, start] = [[], performance.now()];
    while (goesOn()) {
      samples.push(probe());
      await sleep(Math.max(0, start + (samples.length * 1000) / CHANGES_PER_SECOND - performance.now()));
    }
    const times = await Promise.all(samples);
    return { p50: percentile(times, 0.5), p99: percentile(times, 0.99), samples: times.length };
  }
  const probeTimes = (times: number, last = count + times) => probeWhile(() => count < last);

  await probeTimes(bench.scaled(50));
  const rest = { ...(await probeTimes(bench.scaled(400))), megabytes: peakMegabytes(consumer.pid) };
  let settled = false;
  await shop.publish('u', [['brands', { ...brands[0], name: 'Zenith' }]]);
  const [{ result: shown, ms }, during] = await Promise.all([
    timed(() => shop.untilSettled().finally(() => (settled = true))),
    probeWhile(() => !settled),
  ]);
  const [[{ count: renamed }]] = await environment.db.query(
    `SELECT count() FROM ${layout.text} WHERE string::contains(text, 'by Zenith') GROUP ALL`,
  );
  if (renamed !== owned) throw new Error(`${renamed} products have the new name, not ${owned}`);
  const spreading = {
    ...during,
    megabytes: peakMegabytes(consumer.pid),
    'searcher MB': peakMegabytes(searcher.pid),
    seconds: ms / 1000,
    backlogs: new Set(shown).size,
  };
  show(`Other changes, from the queue to found in ms, and a new name for ${owned} products`, {
    rest,
    spreading,
  });
  return { rest, spreading };
}
