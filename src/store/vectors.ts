import type { Store } from './tables.js';

/** The digests among these that have a stored vector. */
export async function knownVectors(store: Store, generation: number, hashes: string[]): Promise<string[]> {
  const [found] = await store.db.query<[string[][]]>(
    `$hashes.map(|$hash| (SELECT VALUE hash FROM ${store.tables.vector(generation)} WHERE hash = $hash LIMIT 1))`,
    { hashes },
  );
  return found.flat();
}

/** Stored vectors, by the digest of their text, from whichever document has one. */
export async function findVectors(
  store: Store,
  generation: number,
  hashes: string[],
): Promise<Map<string, number[]>> {
  // One look-up per digest: `IN` with a long list scans the table, and returns every copy of a common text.
  const [found] = await store.db.query<[number[][][]]>(
    `$hashes.map(|$hash| (SELECT VALUE embedding FROM ${store.tables.vector(generation)} WHERE hash = $hash LIMIT 1))`,
    { hashes },
  );
  return new Map(
    hashes.flatMap((hash, index) => (found[index] ?? []).map((vector) => [hash, vector] as const)),
  );
}
