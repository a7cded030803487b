import { change, keyChange, UNCHANGED } from '../../support/messages.js';
import { COLUMNS } from './schema.js';

const UNIQUE_VIOLATION = '23505';

/** Has PostgreSQL run random statements on the tables, and makes Debezium's events of the rows that it returns. */
export async function openHistory(random, sql, tables) {
  for (const [table, key] of Object.entries(tables))
    await sql(`CREATE TEMP TABLE ${table} (${COLUMNS}, PRIMARY KEY (${key}))`);
  let lsn = 100;
  // The old key alone has a TOASTed value that has moved, so it is not used again: see docs/architecture.md.
  const vacated = new Set();

  const number = () => random.pick([1, 2, 3, 4, 10]);
  const VALUES = {
    site: () => random.pick(['x', 'x', 'y']),
    id: number,
    a: number,
    b: number,
    rank: () => random.pick([-1, 2, 2, 10]),
    flag: () => random.chance(0.7),
    name: () => `${random.pick(['ash', 'Birch', 'élm'])}${lsn}`,
    body: () => `body${lsn}`,
    noise: () => lsn,
  };
  const NAMES = Object.keys(VALUES);

  async function write(table: string) {
    lsn += 10;
    const key = tables[table];
    const isRequired = (name: string) => ['site', 'id', ...key].includes(name);
    const generate = (names: string[]) =>
      Object.fromEntries(
        names.map((name) => [name, !isRequired(name) && random.chance(0.15) ? null : VALUES[name]()]),
      );
    const toKey = (row) => Object.fromEntries(key.map((name) => [name, row[name]]));
    const identify = (row) => JSON.stringify([table, toKey(row)]);
    const old = random.pick(await sql(`SELECT * FROM ${table} ORDER BY ${key}`));
    const isOld = () => key.map((name) => `${name} = '${old[name]}'`).join(' AND ');
    const GIVEN = `json_populate_record(null::${table}, $1)`;
    const roll = old ? random.below(100) : 0;

    if (roll < 40) {
      const wanted = generate(NAMES);
      if (vacated.has(identify(wanted))) return [];
      const [row] = await sql(`INSERT INTO ${table} SELECT * FROM ${GIVEN} RETURNING *`, [wanted]);
      return [change('c', lsn, row, { table })];
    }
    if (roll < 90) {
      const set = generate(random.shuffled(NAMES).slice(0, 1 + random.below(3)));
      if (vacated.has(identify({ ...old, ...set }))) return [];
      const names = Object.keys(set);
      const [row] = await sql(
        `UPDATE ${table} SET (${names}) = (SELECT ${names} FROM ${GIVEN}) WHERE ${isOld()} RETURNING *`,
        [set],
      );
      const isToasted = old.body !== null && !('body' in set);
      const sent = isToasted ? { ...row, body: UNCHANGED } : row;
      if (identify(row) === identify(old)) return [change('u', lsn, sent, { table })];
      if (isToasted) vacated.add(identify(old));
      return keyChange(lsn, toKey(old), toKey(row), sent, { table });
    }
    if (roll < 99) {
      const [gone] = await sql(`DELETE FROM ${table} WHERE ${isOld()} RETURNING ${key}`);
      return [change('d', lsn, gone, { table })];
    }
    await sql(`TRUNCATE ${table}`);
    return [change('t', lsn, null, { table })];
  }

  return {
    /** The events of so many statements, of which some are refused for their key. */
    async play(statements: number) {
      const messages = [];
      for (let left = statements; left > 0; left--)
        await write(random.pick(Object.keys(tables))).then(
          (events) => messages.push(...events),
          (error) => (error.code === UNIQUE_VIOLATION ? undefined : Promise.reject(error)),
        );
      return messages;
    },
    async snapshot() {
      lsn += 10;
      const source = { snapshot: 'true', sequence: JSON.stringify([null, String(lsn)]) };
      const messages = [];
      for (const [table, key] of Object.entries(tables))
        for (const row of await sql(`SELECT * FROM ${table} ORDER BY ${key}`))
          messages.push(change('r', lsn, row, { table, source }));
      return messages;
    },
  };
}
