import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { FAULTS } from './faults.js';
import { buildMutant, MUTANTS } from './mutants.js';
import { playRound } from './round.js';
import { startServers } from './servers.js';

const SHOWN_FAILURES = 10;

function readOptions() {
  const text = { type: 'string' } as const;
  try {
    const { values } = parseArgs({ options: { rounds: text, seed: text, mutant: text } });
    const { rounds = '10', seed = String(randomInt(1e6)), mutant } = values;
    const known = mutant === undefined || Object.hasOwn(MUTANTS, mutant);
    if (/^[1-9]\d*$/.test(rounds) && /^\d{1,9}$/.test(seed) && known)
      return { rounds: Number(rounds), firstSeed: Number(seed), mutant };
  } catch (error) {
    console.error(error.message);
  }
  console.error(
    `usage: npm run chaos -- [--rounds N] [--seed S] [--mutant ${Object.keys(MUTANTS).join('|')}]`,
  );
  process.exit(2);
}

function printRound({ seed, seconds, statements, faults, duplicates, failures, logs }) {
  const facts = `${statements} statements, ${faults.length} faults, ${duplicates} duplicates of poison`;
  console.log(`seed ${seed}: ${failures.length > 0 ? 'FAILED' : 'ok'} in ${seconds} s, ${facts}`);
  for (const failure of failures.slice(0, SHOWN_FAILURES)) console.log(`  ${failure}`);
  if (failures.length > 0) console.log(`  ${failures.length} in all; the replicas' logs are in ${logs}`);
}

function printTally(results) {
  const sum = (field: string) => results.reduce((total, result) => total + result[field], 0);
  const faults = results.flatMap((result) => result.faults);
  const failed = results.filter(({ failures }) => failures.length > 0).map(({ seed }) => seed);
  const tally = [
    ['rounds', results.length],
    ['statements', sum('statements')],
    ['TOAST placeholders', sum('placeholders')],
    ...Object.keys(FAULTS).map((kind) => [kind, faults.filter((one) => one === kind).length]),
    ['duplicates of poison', sum('duplicates')],
    ['failures', failed.length > 0 ? `${failed.length} (seeds ${failed.join(', ')})` : 0],
  ];
  console.log(`\n${tally.map(([name, value]) => name.padEnd(22) + value).join('\n')}`);
}

const { rounds, firstSeed, mutant: name } = readOptions();
const mutant = name && buildMutant(name);
// Unlike a signal's default, an exit ends the processes that were started.
let servers = undefined;
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => Promise.resolve(servers?.stop()).finally(() => process.exit(130)));

servers = await startServers();
const results = [];
try {
  for (let seed = firstSeed; seed < firstSeed + rounds; seed++) {
    const start = Date.now();
    const result = await playRound(servers, seed, { root: mutant?.root });
    results.push({ ...result, seed, seconds: Math.round((Date.now() - start) / 1000) });
    printRound(results.at(-1));
  }
} finally {
  printTally(results);
  mutant?.remove();
  await servers.stop();
}
process.exit(results.some(({ failures }) => failures.length > 0) ? 1 : 0);
