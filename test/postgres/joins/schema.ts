/*
 * Every table has the same columns, so that any two can be joined. `id`, `a` and `b` take the same few numbers,
 * `body` stands for a TOASTed text, and no relation uses `noise`.
 */
export const COLUMNS = `site text NOT NULL, id int NOT NULL, a int, b int, rank int, flag boolean, name text,
  body text, noise int`;

const KEYS = [['id'], ['id'], ['site', 'id'], ['a', 'b']];

/** Conditions as the manifest has them, and in SQL about the row `$`. */
const CONDITIONS = [
  [{ flag: true }, '$.flag'],
  [{ rank: null }, '$.rank IS NULL'],
  [{ rank: { gte: 2 } }, '$.rank >= 2'],
  [{ site: 'x', rank: { ne: 10 } }, "$.site = 'x' AND $.rank IS DISTINCT FROM 10"],
  [{ body: { ne: null } }, '$.body IS NOT NULL'],
];

export const toSqlCondition = (where, alias: string) =>
  CONDITIONS.find(([own]) => own === where)?.[1].replaceAll('$', alias) ?? 'true';

const pickCondition = (random) => (random.chance(0.3) ? random.pick(CONDITIONS)[0] : undefined);

/** Two to four tables, as their keys by name. `t0` is the root. */
export function generateTables(random) {
  return Object.fromEntries(
    Array.from({ length: 2 + random.below(3) }, (_, n) => [`t${n}`, random.pick(KEYS)]),
  );
}

function generateStep(random, tables, byKey: boolean) {
  const table = random.pick(Object.keys(tables));
  const key = tables[table];
  const own = byKey ? key : [random.pick(['a', 'b', 'id']), ...(random.chance(0.2) ? ['site'] : [])];
  const parent = random.shuffled(['id', 'a', 'b']);
  return {
    table,
    key,
    join: Object.fromEntries(own.map((one) => [one === 'site' ? one : parent.pop(), one])),
  };
}

function generateChoice(random, many: boolean) {
  const some = (names: string[]) => random.shuffled(names).slice(0, random.below(3));
  return {
    columns: ['name', ...some(['body', 'rank', 'flag', 'id', 'a'])],
    where: pickCondition(random),
    ...(many && {
      orderBy: some(['rank', 'name', 'flag', 'b']).map((column) => random.pick(['', '-']) + column),
      limit: random.pick([undefined, 1, 2, 3]),
    }),
  };
}

/** The names from the root down to the relation. */
export const toPath = (relations, name?: string) =>
  name === undefined ? [] : [...toPath(relations, relations[name].from), name];

function addRelation(random, tables, relations, name: string) {
  const parents = Object.keys(relations).filter((one) => toPath(relations, one).length < 3);
  const [many, linked] = [random.chance(0.6), random.chance(0.3)];
  const relation = {
    from: random.chance(0.6) ? parents.at(-1) : undefined,
    through: linked ? generateStep(random, tables, false) : undefined,
    // Now and then a to-one join may find several rows.
    ...generateStep(random, tables, random.chance(many && !linked ? 0 : 0.85)),
    many,
    ...generateChoice(random, many),
  };
  return { ...relations, [name]: relation };
}

function buildDocument(tables, where, relations) {
  const paths = (column: string) =>
    Object.keys(relations)
      .filter((name) => relations[name].columns.includes(column))
      .map((name) => [...toPath(relations, name), column].join('.'));
  const template = ['name', 'body', ...paths('name'), ...paths('body')]
    .map((path) => `{{${path}}};`)
    .join('');
  const metadata = ['rank', ...paths('rank'), ...paths('flag')];
  return { table: 't0', key: tables.t0, where, relations, template, metadata };
}

/** A `spec.document` with one to four relations. */
export function generateDocument(random, tables) {
  let relations = {};
  for (let left = 1 + random.below(4); left > 0; left--)
    relations = addRelation(random, tables, relations, `r${left}`);
  return buildDocument(tables, pickCondition(random), relations);
}

/** The document with a relation added, changed or removed. */
export function editDocument(random, tables, { where, relations }) {
  const name = random.pick(Object.keys(relations));
  const edited = random.pick([
    () => addRelation(random, tables, relations, 'added'),
    () => ({ ...relations, [name]: { ...relations[name], ...generateChoice(random, relations[name].many) } }),
    () =>
      Object.fromEntries(Object.entries(relations).filter(([one]) => !toPath(relations, one).includes(name))),
  ])();
  return buildDocument(tables, random.chance(0.3) ? pickCondition(random) : where, edited);
}
