import { expect, test } from 'vitest';
import { toVector } from '../rig/embedding-server.js';
import { preparedRuntime, search, toIds } from '../support/runtime.js';
import { indexed } from '../support/search.js';

const TEXTS = [
  'Radio RX-40, with a crank and a lamp and a whistle',
  'Titanium spork, 40 g',
  'Steel spork, 40 g',
  'Hammock\n\nParachute silk, with straps and a bag',
  'Hammock stand\n\nA stand for a hammock',
];
const ROWS = TEXTS.map((text, id) => ({ id, text }));

test.each(['rrf', 'minmax', 'zscore'])(
  'with %s, an exact code or title beats the vectors',
  async (fusion) => {
    const runtime = await indexed(ROWS);
    for (const [question, first, nearest] of [
      ['RX-40', '0', 1],
      ['hammock', '3', 4],
    ])
      for (const feedback of [true, false]) {
        const options = { fusion, feedback, vectorWeight: 0.9, vector: toVector(TEXTS[nearest], 256) };
        const [best, second] = await search(runtime, question, options);
        expect([best.id, second.id]).toEqual([first, `${nearest}`]);
        expect(best.score).toBeGreaterThan(second.score);
      }
  },
);

test.each(['cosine', 'euclidean', 'manhattan'])(
  "with %s distance, a hybrid hit has the two other modes' scores, which are the store's",
  async (distance) => {
    const runtime = await indexed(ROWS, { store: { vectorIndex: { distance } } });
    const scores = async (options) =>
      Object.fromEntries((await search(runtime, 'steel spork', options)).map(({ id, score }) => [id, score]));
    const [similarities, keywordScores] = [
      await scores({ mode: 'vector', exact: true }),
      await scores({ mode: 'keyword' }),
    ];
    const hits = await search(runtime, 'steel spork');
    expect(hits).toHaveLength(5);
    for (const { id, similarity, keywordScore } of hits) {
      expect(similarity).toBeCloseTo(similarities[id], 5);
      expect(keywordScore).toBe(keywordScores[id] ?? 0);
    }
  },
);

test('synonyms apply to the next question, rank below the typed word, and rebuild nothing', async () => {
  const before = await indexed([...ROWS, { id: 5, text: 'A fork, in steel' }]);
  const { spec } = before.pipeline;
  const synonyms = [
    ['fork', 'spork'],
    ['hanging bed', 'hammock'],
  ];
  const runtime = await preparedRuntime({
    ...before.pipeline,
    spec: { ...spec, search: { ...spec.search, synonyms } },
  });
  expect((await runtime.state()).record).toEqual((await before.state()).record);
  expect(toIds(await search(before, 'forks', { mode: 'keyword' }))).toEqual(['5']);
  expect(toIds(await search(runtime, 'forks', { mode: 'keyword' }))).toEqual(['5', '1', '2']);
  expect(toIds(await search(runtime, 'a hanging bed', { mode: 'keyword' })).sort()).toEqual(['3', '4']);
});
