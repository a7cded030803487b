import { expect, test } from 'vitest';
import { Autoscaler } from '../../src/controller/autoscaler.js';
import { createRandom } from '../support/random.js';

const SPEC = { minReplicas: 1, maxReplicas: 8, drainSeconds: 60, scaleDownSeconds: 300 };
const POD_RATE = 100;
const STEP = 5;

/** A queue whose pods take ten seconds to start. It gives the decision of each step. */
function simulate({
  seconds,
  arrivals = () => 0,
  backlog = 0,
  ceiling = Infinity,
  limit = undefined,
  restartAt = -1,
}) {
  let [scaler, status] = [new Autoscaler(), undefined];
  const steps = [];
  for (let time = 0; time < seconds; time += STEP) {
    if (time === restartAt) scaler = new Autoscaler();
    const readyPods = Math.min(status?.replicas ?? 1, steps.at(-3)?.replicas ?? 1);
    const capacity = Math.min(ceiling, readyPods * POD_RATE);
    const offered = backlog + arrivals(time) * STEP;
    const rate = Math.min(capacity, offered / STEP);
    backlog = offered - rate * STEP;
    const loads = Array(rate > 0 ? readyPods : 0).fill({
      rate: rate / readyPods,
      busy: rate / capacity,
      limit,
    });
    status = scaler.decide(SPEC, 1, status, { backlog, batchSize: 64, loads, readyPods }, time * 1000);
    steps.push({ ...status, time, backlog });
  }
  return steps;
}

const course = (steps) =>
  steps.map(({ replicas }) => replicas).filter((count, at, all) => count !== all[at - 1]);

test('a backlog doubles the pods up to the maximum, and they go only after the wait', () => {
  const steps = simulate({ seconds: 900, backlog: 150_000 });
  expect(course(steps).slice(0, 4)).toEqual([1, 2, 4, 8]);
  expect(course(steps).slice(3)).toEqual(
    course(steps)
      .slice(3)
      .toSorted((a, b) => b - a),
  );
  expect(steps.map(({ reason }) => reason)).toContain('AtMaximum');
  const drained = steps.find(({ backlog }) => backlog === 0).time;
  expect(steps.find(({ time }) => time === drained + 200).replicas).toBe(8);
  expect(steps.at(-1)).toMatchObject({ replicas: 1, reason: 'Steady' });
});

test('a backlog that the pods work off in time adds none', () => {
  expect(course(simulate({ seconds: 120, backlog: 4000 }))).toEqual([1]);
});

test.each([1, 2, 3, 4, 5])('a noisy load finds its size and stays there (seed %i)', (seed) => {
  const random = createRandom(seed);
  const steps = simulate({ seconds: 7200, arrivals: () => 150 + random.below(200) }).filter(
    ({ time }) => time > 900,
  );
  expect(course(steps).length).toBeLessThanOrEqual(2);
  expect(steps.at(-1).replicas).toBeOneOf([3, 4, 5]);
  expect(Math.max(...steps.map(({ backlog }) => backlog))).toBeLessThan(1000);
});

test('bursts that come within the wait do not make it flap', () => {
  const steps = simulate({ seconds: 3600, arrivals: (time) => (time % 240 < 60 ? 500 : 0) });
  expect(course(steps.filter(({ time }) => time > 900)).length).toBeLessThanOrEqual(2);
});

test('a load that falls gives pods back, though it never ends', () => {
  const steps = simulate({ seconds: 1800, arrivals: (time) => (time < 600 ? 600 : 100) });
  expect([Math.max(...course(steps)), steps.at(-1).replicas]).toEqual([8, 2]);
});

test.each([
  ['provider', 'ProviderLimited'],
  ['store', 'StoreLimited'],
])('no pod is added while the %s is the limit', (limit, reason) => {
  const steps = simulate({ seconds: 600, backlog: 1e6, limit });
  expect([course(steps), steps.at(-1).reason]).toEqual([[1], reason]);
});

test('a limit that nothing reports stops the growth', () => {
  const steps = simulate({ seconds: 500, backlog: 1e6, ceiling: 110 });
  expect([course(steps), steps.at(-1).reason]).toEqual([[1, 2], 'NoGain']);
});

test('a new operator keeps the pods for the whole wait', () => {
  const steps = simulate({ seconds: 900, backlog: 150_000, restartAt: 400 });
  expect(steps.find(({ time }) => time === 690).replicas).toBe(8);
  expect(steps.at(-1).replicas).toBe(1);
});

test('a change of replicas overrides it, until its own settings change', () => {
  const scaler = new Autoscaler();
  let status;
  const decide = (spec, replicas) => (status = scaler.decide(spec, replicas, status, undefined, 0));
  expect([
    decide(SPEC, 0),
    decide(SPEC, 20),
    decide(SPEC, 0),
    decide({ ...SPEC, minReplicas: 2 }, 0),
  ]).toMatchObject([
    { replicas: 1, reason: 'Steady' },
    { replicas: 20, reason: 'Overridden' },
    { replicas: 0, reason: 'Overridden' },
    { replicas: 2, reason: 'Steady' },
  ]);
});
