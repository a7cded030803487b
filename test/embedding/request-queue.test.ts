import { expect, test } from 'vitest';
import { RequestQueue } from '../../src/embedding/requests/request-queue.js';

function createQueue(sent) {
  const queue = new RequestQueue(
    1,
    (texts) => texts.length <= 3,
    async ({ texts, context }) => {
      sent.push(context.signal.aborted ? `not ${texts.join('')}` : texts.join(''));
      if (texts.includes('!')) throw new Error('failed');
      return texts.map((text) => text.toUpperCase());
    },
  );
  return (texts, purpose = 'live', signal = new AbortController().signal) =>
    queue.add({ texts: [...texts], dimension: 8, context: { purpose, signal } });
}

test('requests that wait go together as far as they fit, live ones first, and each gets its own results', async () => {
  const sent = [];
  const add = createQueue(sent);
  const results = await Promise.all([
    add('a'),
    add('x', 'background'),
    add('b'),
    add('y', 'live', AbortSignal.abort()),
    add('cd'),
    add('e'),
  ]);
  expect(sent).toEqual(['a', 'bcd', 'not y', 'e', 'x']);
  expect(results.map((texts) => texts.join(''))).toEqual(['A', 'X', 'B', 'Y', 'CD', 'E']);
});

test('a request that fails frees its place', async () => {
  const add = createQueue([]);
  expect(await Promise.allSettled([add('!'), add('a')])).toMatchObject([
    { status: 'rejected' },
    { value: ['A'] },
  ]);
});
