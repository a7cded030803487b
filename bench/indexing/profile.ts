import { readFileSync } from 'node:fs';
import { show } from '../report.js';

const TOP = 20;

/** Stops the consumers that were profiled, which writes their profiles, and prints where the timed CPU went. */
export async function showProfile(consumers, { seconds, cpu, window: [start, end] }) {
  if (!consumers[0].profile) return;
  await Promise.all(consumers.map((consumer) => consumer.stop()));
  show(`CPU seconds in ${seconds.toFixed(1)} s`, { used: cpu });

  const selfMs = new Map();
  for (const { profile } of consumers) {
    const { nodes, samples, timeDeltas, startTime } = JSON.parse(readFileSync(profile, 'utf8'));
    const names = new Map(nodes.map(({ id, callFrame }) => [id, formatFrame(callFrame)]));
    let time = startTime;
    for (const [at, id] of samples.entries()) {
      const [from, name] = [time, names.get(id)];
      time += timeDeltas[at];
      if (from >= start && time <= end) selfMs.set(name, (selfMs.get(name) ?? 0) + timeDeltas[at] / 1000);
    }
  }
  selfMs.delete('(idle)');
  const busy = [...selfMs.values()].reduce((sum, ms) => sum + ms, 0);
  const top = [...selfMs].sort(([, a], [, b]) => b - a).slice(0, TOP);
  show(
    `Self time on the main thread, waits for a core included, from ${consumers[0].profile}`,
    Object.fromEntries(top.map(([name, ms]) => [name, { ms, '%': (100 * ms) / busy }])),
  );
}

function formatFrame({ functionName, url, lineNumber }) {
  const file = url.includes('/node_modules/')
    ? url.split('/node_modules/').at(-1)
    : url.split('/dist/').at(-1);
  return `${functionName || '(anonymous)'}${file && ` ${file}:${lineNumber + 1}`}`;
}
