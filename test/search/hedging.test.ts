import { expect, test, vi } from 'vitest';
import { CacheWarmer } from '../../src/search/cache/cache-warmer.js';
import { VectorSketches } from '../../src/search/cache/vector-sketches.js';
import { DISTANCES, toCachedVector } from '../../src/search/vector/distances.js';
import { GraphHedge } from '../../src/search/vector/graph-hedge.js';
import { createRandom } from '../support/random.js';

const DIMENSION = 390;

test('a shortlist has the nearest chunks, and none that was replaced', async () => {
  const random = createRandom(1);
  const draw = () => toCachedVector(Array.from({ length: DIMENSION }, () => random.below(1000) / 1000));
  const buildChunks = (count, tag) =>
    Array.from({ length: count }, (_, at) => ({ document: `${at >> 1}`, hash: tag + at, vector: draw() }));
  const [first, second] = [buildChunks(2000, 'first'), buildChunks(500, 'second')];
  const sketches = new VectorSketches(new Float32Array(DIMENSION).fill(0.5), () => 1);
  sketches.replace([], first);
  const { bytes } = sketches;
  sketches.replace(new Set(second.map(({ document }) => document)), second);
  expect(sketches).toMatchObject({ size: 2000, bytes });

  const [asked, current] = [draw(), [...second, ...first.slice(500)]];
  const nearest = current
    .map(({ hash, vector }) => ({ hash, distance: DISTANCES.euclidean(asked, vector) }))
    .sort((a, b) => a.distance - b.distance)
    .map(({ hash }) => hash);
  const listed = (await sketches.shortlist(asked, 10)).map(({ hash }) => hash);
  expect(listed).toHaveLength(400);
  expect(listed).toEqual(expect.arrayContaining(nearest.slice(0, 10)));
  expect(listed.filter((hash) => !nearest.includes(hash))).toEqual([]);
});

test('the graph is asked again once it has answered, and a failed scan leaves the answer to it', async () => {
  const hedge = new GraphHedge();
  let release;
  const stalled = new Promise((resolve) => (release = resolve));
  const failingScan = vi.fn(async () => {
    setImmediate(release, 'late');
    throw new Error('the store is down');
  });
  expect(await hedge.run(() => stalled, failingScan)).toBe('late');
  expect(await hedge.run(async () => 'graph', failingScan)).toBe('graph');
  await expect(hedge.run(() => Promise.reject(new Error('no index')), failingScan)).rejects.toThrow(
    'no index',
  );
  expect(failingScan).toHaveBeenCalledOnce();
});

test('the warmer stops once its generation no longer serves', async () => {
  const load = vi.fn(async () => undefined);
  const warmer = new CacheWarmer({
    countMisses: () => 1000,
    countChunks: async () => 1000,
    hasRoomFor: () => true,
    list: async (_, count) => Array(count).fill({ document: 'a', hash: 'b' }),
    load,
  });
  for (let count = 0; count < 50; count++) await warmer.noteSearch(() => load.mock.calls.length < 2);
  expect(load).toHaveBeenCalledTimes(2);
  expect(warmer.hasReadAll).toBe(false);
});
