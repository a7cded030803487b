import { setTimeout as sleep } from 'node:timers/promises';
import { findFaults } from './check.js';
import { FAULTS } from './faults.js';
import { planRound } from './plan.js';
import { settle } from './settle.js';
import { openStage } from './stage.js';

const PACE_MS = 25;

/** Plays one seed. It has passed if `failures` is empty; else the replicas' logs are kept in `logs`. */
export async function playRound(servers, seed: number, { everyFault = false, root = undefined } = {}) {
  const plan = planRound(seed, everyFault);
  const stage = await openStage(servers, { timeoutSeconds: 2, joined: true, root });
  const result = { statements: plan.writes.length, faults: [], duplicates: 0, failures: [] };
  try {
    await stage.begin();
    await play(stage, plan, result.faults);
    await settle(stage);
    result.failures = await findFaults(stage, plan.poison);
    const bodies = (await stage.queues.deadLetters()).map(({ body }) => body.toString('hex'));
    result.duplicates = bodies.length - new Set(bodies).size;
  } catch (error) {
    result.failures.push([error, error.cause].filter(Boolean).join(': '));
  }
  await stage.remove({ keepLogs: result.failures.length > 0 });

  const count = (text: string) => stage.queues.published.filter((body) => body.includes(text)).length;
  return { ...result, placeholders: count('__debezium_unavailable_value'), logs: stage.folder };
}

async function play(stage, { writes, lanes, poison }, happened: string[]) {
  let previous = Promise.resolve();
  const written = writes.map(
    ({ text, values }) =>
      (previous = previous.then(() => stage.sql(text, values)).then(() => sleep(PACE_MS))),
  );
  async function follow(lane) {
    for (const fault of lane) {
      await written[fault.at];
      await FAULTS[fault.kind](stage, fault);
      happened.push(fault.kind);
    }
  }
  const plant = ({ at, body }) => written[at].then(() => stage.queues.publish(body));

  // Every lane runs to its end, so that no fault reaches into the next round.
  const ends = await Promise.allSettled([previous, ...lanes.map(follow), ...poison.map(plant)]);
  for (const end of ends) if (end.status === 'rejected') throw end.reason;
}
