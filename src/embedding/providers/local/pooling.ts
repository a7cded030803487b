/** sentence-transformers' modes, in the order in which it joins those that are set by flags. */
export const POOLING_MODES = [
  'cls',
  'max',
  'mean',
  'mean_sqrt_len_tokens',
  'weightedmean',
  'lasttoken',
] as const;

export type PoolingMode = (typeof POOLING_MODES)[number];

export interface Pooling {
  /** The vectors of several modes are joined end to end. */
  modes: PoolingMode[];
  /** Whether the tokens of a prefix count. */
  includePrompt: boolean;
}

/** Each gives one number from that number of every token. `first` is the first token's position in the text. */
const POOLERS: Record<PoolingMode, (values: number[], first: number) => number> = {
  cls: (values) => values[0] ?? NaN,
  max: (values) => values.reduce((most, value) => Math.max(most, value)),
  mean: (values) => sum(values) / values.length,
  mean_sqrt_len_tokens: (values) => sum(values) / Math.sqrt(values.length),
  weightedmean: (values, first) =>
    sum(values.map((value, at) => value * (first + at + 1))) / sum(values.map((_, at) => first + at + 1)),
  lasttoken: (values) => values.at(-1) ?? NaN,
};

/** A vector of length 1, from a row of `width` numbers for each token. The first `skipped` tokens are left out. */
export function pool(states: Float32Array, width: number, modes: PoolingMode[], skipped = 0): number[] {
  const first = Math.min(skipped, states.length / width - 1);
  const vector = modes.flatMap((mode) =>
    Array.from({ length: width }, (_, column) => {
      const values: number[] = [];
      for (let at = first * width + column; at < states.length; at += width) values.push(states[at] ?? NaN);
      return POOLERS[mode](values, first);
    }),
  );
  const length = Math.hypot(...vector);
  return vector.map((value) => Math.fround(value / length));
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
