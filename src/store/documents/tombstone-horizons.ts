import type { Store } from '../client/tables.js';

/** For each source table, the position of the newest delete whose tombstone was removed. Opaque to the store. */
export async function readHorizons({ db, tables }: Store): Promise<string | undefined> {
  return (
    await db.query<[string[]]>(`SELECT VALUE positions FROM ${tables.pipeline}:horizons WHERE id`)
  )[0][0];
}

/** Throws Conflict unless they are still `expected`. */
export async function writeHorizons(
  { db, tables }: Store,
  positions: string,
  expected: string | undefined,
): Promise<void> {
  await db.query(
    expected === undefined
      ? `CREATE ${tables.pipeline}:horizons SET positions = $positions RETURN NONE`
      : `IF !(UPDATE ${tables.pipeline}:horizons SET positions = $positions WHERE positions = $expected RETURN id) { THROW "stale" }`,
    { positions, expected },
  );
}
