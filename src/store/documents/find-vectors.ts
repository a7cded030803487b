import { PAGE_BYTES } from '../client/read-pages.js';
import type { Store } from '../client/tables.js';

/** The longest list for which the server's `IN` is quick. */
const GROUP = 32;

/** Digests in one call: alone, and with vectors whose size is not yet known. */
const AT_ONCE = { digests: 1024, vectors: 256 };
export const BYTES_PER_NUMBER = 9;

/** The digests among these that have a stored vector. */
export async function findEmbeddedHashes(
  store: Store,
  generation: number,
  hashes: string[],
): Promise<string[]> {
  const known: string[] = [];
  for (let at = 0; at < hashes.length; at += AT_ONCE.digests) {
    const asked = hashes.slice(at, at + AT_ONCE.digests);
    known.push(...(await lookUp<[string]>(store, generation, asked, '[hash]')).flat());
  }
  return known;
}

/** Stored vectors, by the digest of their text, from whichever document has one. */
export async function findVectors(
  store: Store,
  generation: number,
  hashes: string[],
): Promise<Map<string, number[]>> {
  const found = new Map<string, number[]>();
  for (let [at, count] = [0, AT_ONCE.vectors]; at < hashes.length;) {
    const asked = hashes.slice(at, (at += count));
    const rows = await lookUp<[string, number[]]>(store, generation, asked, '[hash, embedding]');
    for (const [hash, vector] of rows) found.set(hash, vector);
    const dimension = rows[0]?.[1].length;
    if (dimension) count = Math.min(AT_ONCE.digests, Math.ceil(PAGE_BYTES / (BYTES_PER_NUMBER * dimension)));
  }
  return found;
}

/** One row for each digest that is stored. */
async function lookUp<Row>(
  { db, tables }: Store,
  generation: number,
  hashes: string[],
  fields: string,
): Promise<Row[]> {
  const table = tables.vector(generation);
  const selectEach = (list: string): string =>
    `${list}.map(|$hash| (SELECT VALUE ${fields} FROM ${table} WHERE hash = $hash LIMIT 1))`;
  if (db.embedded) return (await db.query<[Row[][]]>(selectEach('$hashes'), { hashes }))[0].flat();

  const groups = Array.from({ length: Math.ceil(hashes.length / GROUP) }, (_, at) =>
    hashes.slice(at * GROUP, (at + 1) * GROUP),
  );
  // `IN` would return every copy of a common text, so it only rules out a group of new ones, in a third of the time.
  // After a group that was mostly stored, as in a rebuild, it would rule out nothing and is skipped.
  const statements = groups.map((_, at) => {
    const anyStored = `(SELECT VALUE true FROM ${table} WHERE hash IN $group${at} LIMIT 1)`;
    const worthReading = at === 0 ? anyStored : `array::len($rows${at - 1}) > ${GROUP / 2} OR ${anyStored}`;
    return `LET $rows${at} = IF ${worthReading} { array::flatten(${selectEach(`$group${at}`)}) } ELSE { [] }; $rows${at};`;
  });
  const bindings = Object.fromEntries(groups.map((group, at) => [`group${at}`, group]));
  const results = await db.query<(Row[] | undefined)[]>(statements.join(''), bindings);
  return results.flatMap((rows) => rows ?? []);
}
