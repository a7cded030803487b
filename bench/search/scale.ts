import { computePercentile } from '../../src/search/evaluation.js';
import { startEmbeddingServer } from '../../test/rig/embedding-server.js';
import { until } from '../../test/rig/system.js';
import { show, target, timed } from '../report.js';
import { growCorpus } from './corpus.js';
import { openIndex } from './open-index.js';

const [SMALL, LARGE] = [3200, 32_000];
const FILTERS = {
  unfiltered: undefined,
  '50%': { lot: { lt: 500 } },
  '1%': { lot: { lt: 10 } },
  '0.1%': { lot: 7 },
};

/** Latency beside the obvious query, and recall against an exact scan that is made here, in plain code. */
export async function measureScale(db, seed, texts: string[]) {
  const { rows, vectorsByText } = await growCorpus(seed, LARGE);
  const embedder = await seed.runtime.embedders.get((await seed.runtime.state()).serving.recipe.embedding);
  const questions = [];
  for (const text of texts) questions.push({ text, vector: await embedder.embedQuery(text, 384) });

  const provider = await startEmbeddingServer({ dimension: 384, maxTokens: Infinity });
  provider.fault = (input, normal) =>
    void normal.body.data.forEach(
      (item, at) => (item.embedding = vectorsByText.get(input[at]) ?? item.embedding),
    );
  const spec = {
    document: { template: '{{text}}', metadata: ['lot'] },
    chunking: { maxTokens: 1000 },
    embedding: { provider: 'openai', baseUrl: `${provider.url}/v1` },
  };
  const [small, large] = [await openIndex(db, 'small', spec), await openIndex(db, 'large', spec)];
  await small.write(rows.slice(0, SMALL));
  await large.write(rows);
  provider.stop();

  await measureLatency(small, large, await obviousQuery(db, large), questions);
  const whole = await measureRecall(large, rows, vectorsByText, questions);
  await large.write(rows.filter(({ id }) => id % 3 === 0).map(({ id }) => ({ id, __deleted: true })));
  const thinned = await measureRecall(
    large,
    rows.filter(({ id }) => id % 3 !== 0),
    vectorsByText,
    questions,
  );
  show('Recall@10', { [`${LARGE} rows`]: whole, 'a third deleted': thinned });
  target('the lowest recall@10', Math.min(...Object.values(whole), ...Object.values(thinned)), '>=', 0.95);
}

/** Text and vector in one table, every term, and SurrealDB's own fusion. */
async function obviousQuery(db, { runtime: { store } }) {
  const { tables } = store;
  await db.query(
    `DEFINE INDEX bm25 ON obvious FIELDS text FULLTEXT ANALYZER ${tables.analyzer(1)} BM25;
     DEFINE INDEX hnsw ON obvious FIELDS embedding HNSW DIMENSION 384 DIST COSINE TYPE F32 EFC 150 M 12`,
  );
  const [ids] = await db.query(`SELECT VALUE id FROM ${tables.text(1)}`);
  while (ids.length > 0) {
    const copy = `SELECT text, type::record('${tables.vector(1)}', record::id(id)).embedding AS embedding FROM $ids`;
    await db.query(`INSERT INTO obvious (${copy}) RETURN NONE`, { ids: ids.splice(0, 200) });
  }
  await until(
    'the compaction',
    async () => !(await db.query('INFO FOR INDEX hnsw ON obvious'))[0].building?.compacting,
    1_800_000,
  );
  return async ({ text, vector }) => {
    const results = await db.query(
      `LET $near = SELECT id FROM obvious WHERE embedding <|100,100|> $vector;
       LET $matching = SELECT id, search::score(1) AS score FROM obvious WHERE text @1,OR@ $text ORDER BY score DESC LIMIT 100;
       RETURN search::rrf([$near, $matching], 10, 60)`,
      { text, vector },
    );
    if (results[2].length !== 10) throw new Error('the obvious query found too little');
  };
}

async function measureLatency(small, large, obvious, questions) {
  const ours =
    (index, mode) =>
    ({ text, vector }) =>
      index.ask(text, { mode, vector });
  const ways = {
    [`hybrid at ${SMALL}`]: ours(small, 'hybrid'),
    [`hybrid at ${LARGE}`]: ours(large, 'hybrid'),
    [`keyword at ${SMALL}`]: ours(small, 'keyword'),
    [`keyword at ${LARGE}`]: ours(large, 'keyword'),
    [`vector at ${LARGE}`]: ours(large, 'vector'),
    [`obvious at ${LARGE}`]: obvious,
  };
  const times = Object.fromEntries(Object.keys(ways).map((name) => [name, []]));
  // By turns, so that all see the same machine. The first few only warm the graph's cache.
  for (const [at, question] of questions.slice(0, 35).entries()) {
    for (const [name, way] of Object.entries(ways)) {
      const { ms } = await timed(() => way(question));
      if (at >= 4) times[name].push(ms);
    }
  }
  const rows = Object.fromEntries(
    Object.entries(times).map(([name, all]) => [
      name,
      { median: computePercentile(all, 0.5), p95: computePercentile(all, 0.95) },
    ]),
  );
  show('Latency in ms, without embedding the question', rows);
  const { median } = rows[`hybrid at ${LARGE}`];
  target('hybrid beside the obvious query', median / rows[`obvious at ${LARGE}`].median, '<=', 0.1);
  target('hybrid beside itself at a tenth of the size', median / rows[`hybrid at ${SMALL}`].median, '<=', 3);
}

async function measureRecall(index, rows, vectorsByText, questions) {
  const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);
  const stored = rows
    .map(({ id, lot, text }) => ({ id: `${id}`, lot, vector: vectorsByText.get(text) }))
    .map((row) => ({ ...row, length: Math.hypot(...row.vector) }));
  const found = Object.fromEntries(Object.keys(FILTERS).map((name) => [name, 0]));
  for (const { vector } of questions) {
    const nearest = stored
      .map((row) => ({ row, score: dot(row.vector, vector) / row.length }))
      .sort((a, b) => b.score - a.score);
    for (const [name, filter] of Object.entries(FILTERS)) {
      const truth = nearest
        .filter(({ row }) => !filter || row.lot === filter.lot || row.lot < filter.lot.lt)
        .slice(0, 10);
      const { hits } = (await index.ask(undefined, { mode: 'vector', vector, filter })).response;
      found[name] +=
        truth.filter(({ row }) => hits.some(({ id }) => id === row.id)).length /
        truth.length /
        questions.length;
    }
  }
  return found;
}
