import { expect, test } from 'vitest';
import { waitForTurn } from '../../src/common/event-loop.js';

test('tasks that yield together go on in order, one in each turn of the event loop', async () => {
  const seen = [];
  const tick = () => (seen.push('turn'), seen.length < 5 && setImmediate(tick));
  const tasks = ['a', 'b', 'c'].map((name) => waitForTurn().then(() => seen.push(name)));
  setImmediate(tick);
  await Promise.all(tasks);
  expect(seen.slice(0, 5)).toEqual(['a', 'turn', 'b', 'turn', 'c']);
});
