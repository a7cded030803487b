import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WorkQueue } from '../../src/controller/work-queue.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

/** A started queue whose jobs each take `ms(key)`, and the keys in the order that they began. */
function createQueue(ms, result, before = []) {
  const begun = [];
  const work = (key) => (
    begun.push(key),
    new Promise((resolve) => setTimeout(() => resolve(result), ms(key)))
  );
  const queue = new WorkQueue(work, { concurrency: 2, slowAfterMs: 500, maxBackoffMs: 8000 });
  for (const key of before) queue.add(key);
  queue.start();
  return { queue, begun };
}

test('a key that is asked for while it runs, runs once more afterwards', async () => {
  const { queue, begun } = createQueue(() => 100, { next: 'never' });
  for (let times = 0; times < 5; times++) queue.add('a');
  await pass(50);
  expect(begun).toEqual(['a']);
  await pass(1000);
  expect(begun).toEqual(['a', 'a']);
});

test('a change goes before the backlog of a restart', async () => {
  const { queue, begun } = createQueue(() => 100, { next: 'never' }, ['a', 'b', 'c', 'd']);
  queue.add('changed');
  await pass(1000);
  expect(begun).toEqual(['a', 'b', 'changed', 'c', 'd']);
});

test('jobs that hang give up their places', async () => {
  const { queue, begun } = createQueue((key) => (key === 'quick' ? 1 : 1e9), { next: 'never' }, ['a', 'b']);
  queue.add('quick');
  await pass(500);
  expect(begun).toEqual(['a', 'b', 'quick']);
});

test('failures back off up to the cap, and nothing runs after a stop', async () => {
  const { queue, begun } = createQueue(() => 0, { next: 'retry' }, ['a']);
  await pass(60_000);
  const attempts = begun.length;
  expect(attempts).toBeGreaterThanOrEqual(10);
  expect(attempts).toBeLessThanOrEqual(18);
  await Promise.all([queue.stop(), pass(60_000)]);
  expect(begun).toHaveLength(attempts);
});
