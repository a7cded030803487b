import type { Store } from './tables.js';

/** The longest list for which the server's `IN` is quick. */
const GROUP = 32;

/** The digests among these that have a stored vector. */
export async function knownVectors(store: Store, generation: number, hashes: string[]): Promise<string[]> {
  return (await lookUp<[string]>(store, generation, hashes, '[hash]')).flat();
}

/** Stored vectors, by the digest of their text, from whichever document has one. */
export async function findVectors(
  store: Store,
  generation: number,
  hashes: string[],
): Promise<Map<string, number[]>> {
  return new Map(await lookUp<[string, number[]]>(store, generation, hashes, '[hash, embedding]'));
}

/** One row for each digest that is stored. */
async function lookUp<Row>(
  { db, tables }: Store,
  generation: number,
  hashes: string[],
  fields: string,
): Promise<Row[]> {
  const table = tables.vector(generation);
  // `IN` would return every copy of a common text, so it only rules out a group of new ones, in a third of the time.
  const each = (list: string): string =>
    `${list}.map(|$hash| (SELECT VALUE ${fields} FROM ${table} WHERE hash = $hash LIMIT 1))`;
  const groups = Array.from({ length: Math.ceil(hashes.length / GROUP) }, (_, at) =>
    hashes.slice(at * GROUP, (at + 1) * GROUP),
  );
  const statements = groups.map((_, at) =>
    db.embedded
      ? `${each(`$group${at}`)};`
      : `IF (SELECT VALUE true FROM ${table} WHERE hash IN $group${at} LIMIT 1) { ${each(`$group${at}`)} } ELSE { [] };`,
  );
  const bindings = Object.fromEntries(groups.map((group, at) => [`group${at}`, group]));
  return (await db.query<Row[][][]>(statements.join(''), bindings)).flat().flat();
}
