import { toSqlCondition } from './schema.js';

const SEVERAL = '"several rows"';

const matches = ({ join }, parent: string, own: string) =>
  Object.entries(join)
    .map(([left, right]) => `${parent}.${left} = ${own}.${right}`)
    .join(' AND ');

/** Arguments of `jsonb_build_object`, for the relations that start from that one. */
function listRelations(relations, from?: string) {
  return Object.keys(relations)
    .filter((name) => relations[name].from === from)
    .map((name) => `'${name}', (${selectRelation(relations, name)})`);
}

function selectRelation(relations, name: string) {
  const relation = relations[name];
  const { from = 'root', through, table, key, columns, where, many, orderBy = [], limit = 'ALL' } = relation;
  const link = `${name}_link`;
  const fields = [...columns.map((one) => `'${one}', ${name}.${one}`), ...listRelations(relations, name)];
  const order = [...orderBy, ...key].map((one) => `${name}.${one.replace(/^-(.*)/, '$1 DESC')}`);
  const rows = `
    SELECT jsonb_build_object(${fields}) FROM ${table} ${name}
    ${through ? `JOIN ${through.table} ${link} ON ${matches(relation, link, name)}` : ''}
    WHERE ${through ? matches(through, from, link) : matches(relation, from, name)} AND ${toSqlCondition(where, name)}
    ORDER BY ${order} LIMIT ${limit}`;
  if (many) return `SELECT to_jsonb(ARRAY(${rows}))`;
  return `SELECT CASE WHEN cardinality(found) > 1 THEN '${SEVERAL}' ELSE found[1] END FROM (SELECT ARRAY(${rows}) found) one`;
}

function follow(value, steps: string[]) {
  if (steps.length === 0 || value === null) return value;
  return Array.isArray(value)
    ? value.flatMap((item) => follow(item, steps) ?? [])
    : follow(value[steps[0]], steps.slice(1));
}

/** The documents by PostgreSQL's own join, in order of key. It shares no code with the product. */
export async function selectDocuments(sql, { table, key, where, relations, template, metadata }) {
  const rows = await sql(`
    SELECT (to_jsonb(root) || jsonb_build_object(${listRelations(relations)}))::text AS json
    FROM ${table} root WHERE ${toSqlCondition(where, 'root')} ORDER BY ${key}`);
  return rows.map(({ json }) => {
    const columns = JSON.parse(json.replaceAll(SEVERAL, 'null'));
    const lookUp = (path: string) => follow(columns, path.split('.'));
    const text = template.replace(/\{\{(.*?)\}\}/g, (_, path) => [lookUp(path)].flat().join(', '));
    return {
      columns,
      state: json.includes(SEVERAL) ? 'incomplete' : 'live',
      metadata: Object.fromEntries(metadata.map((path) => [path, lookUp(path)])),
      texts: /[^;]/.test(text) ? [text] : [],
    };
  });
}
