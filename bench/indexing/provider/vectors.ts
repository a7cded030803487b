import { createHash } from 'node:crypto';
import { createRandom } from '../../../test/support/random.js';
import { DIMENSION } from './client.js';

const [TOPICS, SEGMENTS, VARIANTS] = [32, 16, 16];
const { below } = createRandom(1);

/** Roughly normal numbers, which add about `share` to a whole vector's squared length. */
function noise(share: number) {
  const normal = () => (below(2 ** 20) + below(2 ** 20) + below(2 ** 20)) / 2 ** 19 - 3;
  return Array.from({ length: DIMENSION / SEGMENTS }, () => normal() * Math.sqrt(share / DIMENSION));
}

/** Mistral prints 16-bit floats in full, such as -0.0165863037109375. */
function halfPrecision(value: number) {
  const step = 2 ** (Math.max(-14, Math.floor(Math.log2(Math.abs(value)))) - 10);
  return Math.round(value / step) * step;
}

// As with a real model, all vectors share a direction, and those of one topic lie nearer still.
const pool = Array.from({ length: SEGMENTS }, (_, segment) => {
  const common = noise(0.5);
  return Array.from({ length: TOPICS }, () => {
    const topic = noise(0.25);
    return Array.from({ length: VARIANTS }, () => {
      const numbers = noise(0.25).map((own, at) => halfPrecision(common[at] + topic[at] + own));
      return Buffer.from((segment > 0 ? ',' : '') + numbers.join());
    });
  });
});

/** The numbers of a text's vector, as pieces of JSON that were serialised beforehand. Its digest picks them. */
export function pickVectorPieces(text: string) {
  const digest = createHash('sha256').update(text).digest();
  return pool.map((topics, segment) => topics[digest[SEGMENTS] % TOPICS][digest[segment] % VARIANTS]);
}
