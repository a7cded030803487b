import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { VerifyCoalescer } from '../../../src/indexing/verify/request-coalescer.js';
import { until } from '../../rig/system.js';

async function collectFindings(lines) {
  const found = [];
  for await (const line of lines) if (line.type !== 'progress') found.push(line.id);
  return found;
}

test('requests that come during a check share the next one, and each gets all of its findings', async () => {
  let checks = 0;
  const shared = new VerifyCoalescer(async function* () {
    const check = ++checks;
    for (let row = 0; row < 2500; row++) yield { type: 'finding', id: `${check}.${row}` };
  });
  const answers = await Promise.all(Array.from({ length: 8 }, () => collectFindings(shared.lines())));
  const all = (check) => Array.from({ length: 2500 }, (_, row) => `${check}.${row}`);
  expect(answers).toEqual([all(1), ...Array(7).fill(all(2))]);
});

test('a check ends when its readers have left, and an error reaches the next one', async () => {
  const state = { ended: false };
  const shared = new VerifyCoalescer(async function* () {
    if (state.ended) throw new Error('the database is down');
    try {
      for (;;) yield await sleep(5, { type: 'progress' });
    } finally {
      state.ended = true;
    }
  });
  const lines = shared.lines();
  await lines.next();
  await lines.return(undefined);
  await until('the end of the check', () => state.ended);
  await expect(collectFindings(shared.lines())).rejects.toThrow('the database is down');
});
