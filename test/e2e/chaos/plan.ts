import { createRandom } from '../../support/random.js';
import { PROVIDER_FAULTS, REPLICA_FAULTS } from './faults.js';
import { buildPoison } from './poison.js';
import { addRelatedWrites } from './related-writes.js';
import { generateWrites } from './writes.js';

/** On the root table. */
const STATEMENTS = 240;

/**
 * All that a seed decides. The lanes run side by side, and the faults of one lane in turn, each once its statement
 * `at` is written. With `everyFault` no kind is left out.
 */
export function planRound(seed: number, everyFault = false) {
  const random = createRandom(seed);
  const writes = addRelatedWrites(random, generateWrites(random, STATEMENTS));
  let serial = 0;
  /** Spreads faults over the writes, from that share of them on. */
  const lane = (kinds, { from = 0.1, ...target } = {}) =>
    kinds.map((kind, index) => ({
      kind,
      ...target,
      serial: (serial += 1 + random.below(5)),
      at:
        Math.floor(writes.length * (from + ((1 - from) * index) / kinds.length)) +
        random.below(STATEMENTS / 8),
      ms: 300 + random.below(1200),
      hard: random.chance(0.5),
    }));
  const sometimes = (kind: string, chance: number) => (random.chance(chance) || everyFault ? [kind] : []);

  const kinds = Object.keys(REPLICA_FAULTS);
  const dealt = random.shuffled([...kinds, 'kill', random.pick(kinds)]);
  const lanes = [
    ...[0, 1, 2].map((replica) => lane(dealt.splice(0, 3), { replica })),
    lane([
      ...random.shuffled(Object.keys(PROVIDER_FAULTS)).slice(0, everyFault ? undefined : 2),
      'provider-delay',
    ]),
    lane(sometimes('store-restart', 0.4), { from: 0.2 + random.below(6) / 10 }),
    // Late, since the other faults find little to harm while no events flow.
    lane([...sometimes('debezium-kill', 0.15), ...sometimes('broker-restart', 0.25)], { from: 0.7 }),
  ];
  const poison = buildPoison(seed).map((one) => ({ ...one, at: random.below(writes.length) }));
  return { writes, lanes, poison };
}
