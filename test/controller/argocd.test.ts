import { expect, test } from 'vitest';
import { stampConditions } from '../../src/controller/status/conditions/condition.js';
import { buildDegradedCondition } from '../../src/controller/status/conditions/degraded.js';
import { buildReadyConditions } from '../../src/controller/status/conditions/ready.js';
import { pickWorst, toHealth } from '../../src/controller/status/part-health.js';
import { runHealthCheck } from '../rig/lua.js';
import { argoHealth } from '../support/argocd.js';

const RUNNING = toHealth('ready', 'Running', 'all is well');
const DOWN = toHealth('failing', 'BrokerUnavailable', 'the broker is down');
const BUILDING = toHealth('progressing', 'Building', 'generation 1 serves');

const resourceWith = (conditions, generation = 1) => ({
  metadata: { generation },
  status: { observedGeneration: 1, conditions },
});

/** The health after each reconcile, given as its minute and the health of the parts. */
function healthOver(...reconciles) {
  let conditions = [];
  return reconciles.map(([minute, ...parts]) => {
    const now = new Date(minute * 60_000);
    const drafts = [
      ...buildReadyConditions(pickWorst(parts)),
      ...buildDegradedCondition(parts, conditions, now),
    ];
    conditions = stampConditions(drafts, conditions, 1, now);
    return argoHealth(resourceWith(conditions)).status;
  });
}

test('a fault is Degraded once it has lasted, whatever its cause becomes, and until it is mended', () => {
  const other = toHealth('failing', 'AnyOtherReason', 'something else is down');
  expect(
    healthOver([0, RUNNING], [1, DOWN], [5, DOWN], [6, other], [7, DOWN], [8, RUNNING], [9, DOWN]),
  ).toEqual(['Healthy', 'Progressing', 'Progressing', 'Degraded', 'Degraded', 'Healthy', 'Progressing']);
});

test('a long build stays Progressing, through a short fault too', () => {
  const health = healthOver(
    [0, BUILDING],
    [600, BUILDING],
    [601, BUILDING, DOWN],
    [602, BUILDING],
    [999, BUILDING],
  );
  expect(health).toEqual(Array(5).fill('Progressing'));
});

test('a stalled pipeline is Degraded at once, and one that never connects in time', () => {
  expect(healthOver([0, toHealth('stalled', 'InvalidSpec', 'mend it')])).toEqual(['Degraded']);
  const connecting = toHealth('progressing', 'Connecting', 'waiting for Debezium');
  expect(healthOver([0, BUILDING, connecting], [5, BUILDING, connecting])).toEqual([
    'Progressing',
    'Degraded',
  ]);
});

test.each([
  ['True', 'ChangesMissed', 'QueueLost', 'Degraded', 'send the rows again'],
  ['True', 'Suspended', 'QueueLost', 'Degraded', 'send the rows again'],
  ['True', 'Running', 'Adopted', 'Healthy', 'how it stands'],
  ['True', 'Suspended', 'Adopted', 'Suspended', 'how it stands'],
  ['False', 'Backfilling', 'QueueLost', 'Progressing', 'how it stands'],
])('Ready %s for %s, with changes missed for %s, is %s', (ready, reason, missed, status, message) => {
  const conditions = [
    { type: 'Ready', status: ready, reason, message: 'how it stands' },
    { type: 'ChangesMissed', status: 'True', reason: missed, message: 'send the rows again' },
  ];
  for (const order of [conditions, conditions.toReversed()])
    expect(argoHealth(resourceWith(order))).toEqual({ status, message });
});

test('a status that is absent, or about an older spec, is Progressing', () => {
  const stale = resourceWith([{ type: 'Degraded', status: 'True' }], 2);
  for (const resource of [{ metadata: { generation: 1 } }, resourceWith(undefined), stale])
    expect(argoHealth(resource).status).toBe('Progressing');
});

test('the interpreter withholds what Argo CD does', () => {
  expect(runHealthCheck('return { status = type(string) .. type(math) }', {}).status).toBe('nilnil');
});
