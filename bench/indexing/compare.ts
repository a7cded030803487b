import { scoped } from './scope.js';

/** By nearest rank. */
export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];

const median = (values: number[]) =>
  (percentile(values, 0.5) -
    percentile(
      values.map((value) => -value),
      0.5,
    )) /
  2;

/**
 * Runs each side in a scope of its own, in the given order and then the reverse, by turns.
 * Resolves, for each side, to the medians of the numbers that it gave.
 */
export async function runAlternately(repeats: number, sides: Record<string, () => Promise<object>>) {
  const names = Object.keys(sides);
  const runs = Object.fromEntries(names.map((name) => [name, []]));
  for (let turn = 0; turn < repeats; turn++) {
    for (const name of turn % 2 === 0 ? names : names.toReversed()) {
      const run = await scoped(sides[name]);
      runs[name].push(run);
      const values = Object.entries(run).map(([key, value]) => `${key} ${Number(value.toPrecision(4))}`);
      console.error(`${name}, ${turn + 1} of ${repeats}: ${values.join(', ')}`);
    }
  }
  const computeMedians = (all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((run) => run[key]))]));
  return Object.fromEntries(names.map((name) => [name, computeMedians(runs[name])]));
}
