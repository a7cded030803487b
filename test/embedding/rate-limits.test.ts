import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import * as time from '../../src/common/time.js';
import { Embedder } from '../../src/embedding/embedder.js';
import { RateLimiter } from '../../src/embedding/requests/rate-limiter.js';
import { ProviderError } from '../../src/embedding/providers/provider.js';
import { estimatingTokenizer } from '../../src/embedding/tokenizer.js';
import { RATE_LIMITS } from '../rig/rate-limits.js';
import { listKinds, numberedTexts } from '../support/embedder.js';
import { buildPipeline } from '../support/pipeline.js';
import { createRandom } from '../support/random.js';

// The clock is simulated, so nothing here depends on the machine's speed. bench/rate-limit.ts uses the real one.
const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  vi.spyOn(time, 'sleep').mockImplementation(wait);
  const { below } = createRandom(1);
  vi.spyOn(Math, 'random').mockImplementation(() => below(1000) / 1000);
});
afterEach(() => void (vi.useRealTimers(), vi.restoreAllMocks()));

/** An embedder with the default concurrency and one text to a request, of a server that answers 429 unless `admits` says otherwise. */
function setUp(admits, { retryAfterMs = undefined, latencyMs = 100, ...settings } = {}) {
  const seen = { passed: [], refused: 0 };
  const provider = {
    maxTexts: 256,
    tokenizer: async () => estimatingTokenizer,
    async embed(texts) {
      await wait(10 + Math.random() * 10);
      if (!admits(performance.now(), texts)) {
        seen.refused++;
        throw new ProviderError('busy', 'answered 429', undefined, retryAfterMs);
      }
      seen.passed.push(performance.now());
      await wait(latencyMs);
      return { vectors: texts.map(() => [1]), tokens: 1 };
    },
  };
  const { concurrency } = { ...buildPipeline().spec.embedding, ...settings };
  const events = { request() {}, outage() {} };
  const options = {
    batchSize: 1,
    concurrency,
    joinUpTo: 64,
    timeoutMs: 30_000,
    events,
    rateLimiter: new RateLimiter(),
  };
  const embedder = new Embedder(provider, options);
  let calls = 0;
  const index = (requests) => embedder.embed(numberedTexts(requests, `call${calls++}`), 1);
  return { seen, embedder, index };
}

async function finish(work) {
  await vi.runAllTimersAsync();
  return work;
}

const computeRate = (times) => (1000 * (times.length - 1)) / (times.at(-1) - times[0]);

describe.each(Object.keys(RATE_LIMITS))('a limit that is counted %s', (kind) => {
  test.each([
    [20, undefined, 100],
    [20, 1000, 100],
    [20, 1000, 2500],
    [150, 1000, 100],
  ])(
    'of one a second is used nine tenths by %i requests (Retry-After %s, latency %i)',
    async (count, retryAfterMs, latencyMs) => {
      const { seen, index } = setUp(RATE_LIMITS[kind](1), { retryAfterMs, latencyMs });
      expect(listKinds(await finish(index(count)))).toEqual(['vector']);
      expect(computeRate(seen.passed)).toBeGreaterThanOrEqual(0.9);
      expect(seen.refused).toBeLessThanOrEqual(5 + count / 20);
    },
  );

  test.each([0.5, 6])('of %s a second is found too', async (perSecond) => {
    const { seen, index } = setUp(RATE_LIMITS[kind](perSecond));
    expect(listKinds(await finish(index(200)))).toEqual(['vector']);
    expect(computeRate(seen.passed)).toBeGreaterThanOrEqual(perSecond / 2);
  });
});

const oneASecond = () => RATE_LIMITS['since the last that passed'](1);

test('a long line of requests is not left waiting', async () => {
  const { index } = setUp(oneASecond(), { concurrency: 64 });
  expect(listKinds(await finish(index(64)))).toEqual(['vector']);
});

test('a question gets through while indexing uses the whole limit', async () => {
  const { embedder, index } = setUp(oneASecond());
  const questions = [3100, 9050, 15_500, 21_900].map((ms) =>
    wait(ms).then(() => embedder.embedQuery(`${ms}`, 1)),
  );
  const [indexed, ...vectors] = await finish(Promise.all([index(30), ...questions]));
  expect([listKinds(indexed), vectors]).toEqual([['vector'], Array(4).fill([1])]);
});

test('the full pace comes back after a limit that has passed', async () => {
  const { seen, index } = setUp((now) => now > 5000);
  expect(listKinds(await finish(index(100)))).toEqual(['vector']);
  expect(computeRate(seen.passed.slice(20))).toBeGreaterThan(25);
});

test('refusals at random do not bring requests to a crawl', async () => {
  const { seen, index } = setUp(() => Math.random() > 0.1);
  expect(listKinds(await finish(index(400)))).toEqual(['vector']);
  expect(computeRate(seen.passed)).toBeGreaterThan(4);
});

test('a server that refuses everything is asked seldom, and the texts are left waiting', async () => {
  const { seen, embedder, index } = setUp(() => false);
  expect(listKinds(await finish(index(20)))).toEqual(['waiting']);
  expect(embedder.outage.reason).toContain('429');
  expect(seen.refused).toBeLessThan(30);
});

test('a request that never passes is given up while others do', async () => {
  const { seen, embedder, index } = setUp((_, texts) => !texts.includes('huge'));
  const huge = embedder.embed(['huge'], 1).then((results) => [listKinds(results), seen.passed.length < 500]);
  expect((await finish(Promise.all([huge, index(500)])))[0]).toEqual([['waiting'], true]);
});
