import type { Recipe } from '../../api/recipe.js';

export interface CachedVector {
  values: Float32Array;
  length: number;
}

export function toCachedVector(numbers: number[]): CachedVector {
  const values = new Float32Array(numbers);
  return { values, length: Math.sqrt(dot(values, values)) };
}

/** As SurrealDB's functions of the same names. */
export const DISTANCES: Record<
  Recipe['vectorIndex']['distance'],
  (a: CachedVector, b: CachedVector) => number
> = {
  cosine: (a, b) => 1 - dot(a.values, b.values) / (a.length * b.length),
  euclidean({ values: a }, { values: b }) {
    let sum = 0;
    for (let at = 0; at < a.length; at++) sum += ((a[at] as number) - (b[at] as number)) ** 2;
    return Math.sqrt(sum);
  },
  manhattan({ values: a }, { values: b }) {
    let sum = 0;
    for (let at = 0; at < a.length; at++) sum += Math.abs((a[at] as number) - (b[at] as number));
    return sum;
  },
};

/** Four products at a time, so that each addition to the sum does not wait for the last. */
function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  let at = 0;
  for (; at + 3 < a.length; at += 4)
    sum +=
      (a[at] as number) * (b[at] as number) +
      (a[at + 1] as number) * (b[at + 1] as number) +
      ((a[at + 2] as number) * (b[at + 2] as number) + (a[at + 3] as number) * (b[at + 3] as number));
  for (; at < a.length; at++) sum += (a[at] as number) * (b[at] as number);
  return sum;
}
