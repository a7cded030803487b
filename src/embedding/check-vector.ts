export type Vector = number[];

/** The vector, or why it must not be stored. A zero vector has no cosine and would lead every search. */
export function checkVector(value: unknown, dimension: number | undefined): Vector | string {
  if (!Array.isArray(value) || value.length === 0) return 'something that is not a vector';
  if (dimension !== undefined && value.length !== dimension) {
    return `a vector of ${value.length} dimensions, not ${dimension}`;
  }
  let squares = 0;
  for (const number of value) squares += typeof number === 'number' ? number * number : NaN;
  // The index computes in 32 bits, where squares outside these bounds become infinity or zero.
  if (!(squares < 1e30)) return 'a vector that is not finite';
  return squares < 1e-30 ? 'a zero vector' : (value as Vector);
}
