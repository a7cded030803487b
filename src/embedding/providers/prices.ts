/** The providers' list prices, in US dollars for a million tokens. */
const LIST_PRICES = new Map([
  ['mistral-embed', 0.1],
  ['codestral-embed', 0.15],
  ['text-embedding-3-small', 0.02],
  ['text-embedding-3-large', 0.13],
]);

/** Undefined if it is not known. */
export function findListPrice(provider: string, model = ''): number | undefined {
  return provider === 'local' || provider === 'none' ? 0 : LIST_PRICES.get(model);
}
