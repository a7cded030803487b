import { specSchema } from '../../api/pipeline.js';
import { resolveRelations } from '../../api/relations.js';
import { postgresSchema } from '../../api/spec/postgres.js';
import { type RelationSpec, relationsSchema } from '../../api/spec/relations.js';
import { MAX_RELATIONS } from '../../api/check-relations.js';
import { isSecretName, toWords } from '../../files/guess/column-names.js';
import type { ColumnKind } from '../../files/guess/profile-columns.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Table } from '../../postgres/describe-table.js';
import { PostgresError } from '../../postgres/errors.js';
import { checkRelations } from '../../postgres/preflight-relations.js';
import { checkKey } from '../../postgres/preflight.js';
import { findJoins, type FoundJoin } from './find-joins.js';
import { proposeCondition } from './propose-condition.js';
import { sampleTable, type TableSample } from './sample-table.js';

const MAX_COLUMNS = 4;
const LIST_LIMIT = 20;
/** The kinds of column that are worth a place in a document, the best first. */
const WANTED: ColumnKind[] = ['title', 'name', 'prose', 'label'];
const CREDENTIALS = /(^| )(tokens|hash|digest|otp|credentials?|sessions?|(api|private|access) ?keys?)($| )/;
const CREATED_AT = /^(created|inserted|posted|published) (at|on)$/;

export interface RelationProposal {
  name: string;
  /** From the root, such as `reviews.author`. */
  path: string;
  relation: RelationSpec;
}

const looksSecret = (name: string): boolean => isSecretName(name) || CREDENTIALS.test(toWords(name));
const toFullName = ({ schema, name }: Table): string => `${schema}.${name}`;

/** The relations that foreign keys suggest, each after the one that it starts from. All pass the checks of a source. */
export async function proposeRelations(db: Postgres, root: Table): Promise<RelationProposal[]> {
  const proposals: RelationProposal[] = [];
  const tables = new Map<string, Table>();

  async function add(join: FoundJoin, parent: Table, from?: RelationProposal): Promise<void> {
    const relation = proposals.length < MAX_RELATIONS ? await buildRelation(db, join) : undefined;
    if (!relation) return;
    // A relation would hide a column of its name.
    const taken = [...parent.columns, ...proposals].map(({ name }) => name);
    const name = chooseName(join.names, taken);
    for (const table of [join.table, join.link?.table]) if (table) tables.set(toFullName(table), table);
    if (!isAccepted(name, relation, parent, tables)) return;
    const proposal = from
      ? { name, path: `${from.path}.${name}`, relation: { from: from.name, ...relation } }
      : { name, path: name, relation };
    proposals.push(proposal);
    for (const inner of join.inner) await add(inner, join.table, proposal);
  }
  for (const join of await findJoins(db, root)) await add(join, root);
  return proposals;
}

async function buildRelation(db: Postgres, join: FoundJoin): Promise<RelationSpec | undefined> {
  const { table, link, many } = join;
  const hops = link ? [link, join] : [join];
  const needed = hops.flatMap((hop) => [hop.table.name, ...hop.table.primaryKey, ...hop.pairs.flat()]);
  if (needed.some(looksSecret) || hops.some((hop) => !hasUsableKey(hop.table))) return undefined;
  const sample = await sampleIfAllowed(db, table);
  const columns = sample ? chooseColumns(sample, needed) : [];
  if (!sample || columns.length === 0) return undefined;

  const describe = (one: Table): Pick<RelationSpec, 'table' | 'key'> => ({
    table: toFullName(one),
    ...(one.primaryKey.join() !== 'id' && { key: one.primaryKey }),
  });
  const where = proposeCondition(sample);
  const newest = table.columns.find(({ name, generated }) => !generated && CREATED_AT.test(toWords(name)));
  return {
    ...describe(table),
    ...(many && { many }),
    ...(link && { through: { ...describe(link.table), join: Object.fromEntries(link.pairs) } }),
    join: Object.fromEntries(join.pairs),
    columns,
    ...(where && { where }),
    ...(many && !link && { ...(newest && { orderBy: [`-${newest.name}`] }), limit: LIST_LIMIT }),
  };
}

function hasUsableKey(table: Table): boolean {
  return [...checkKey(table, { key: table.primaryKey, types: {} })].length === 0;
}

/** Undefined if the user may not read the table. */
async function sampleIfAllowed(db: Postgres, table: Table): Promise<TableSample | undefined> {
  try {
    return await sampleTable(db, table);
  } catch (error) {
    if (error instanceof PostgresError && error.code === '42501') return undefined;
    throw error;
  }
}

/** Its texts, or else its figures. A name that a template could not refer to is left out. */
function chooseColumns({ profiles }: TableSample, needed: string[]): string[] {
  const usable = profiles.filter(
    ({ name }) => !looksSecret(name) && /^[\p{L}\p{N}_][\p{L}\p{N}_ -]*$/u.test(name),
  );
  const texts = WANTED.flatMap((kind) => usable.filter((profile) => profile.kind === kind));
  const figures = usable.filter(({ kind, name }) => kind === 'scalar' && !needed.includes(name));
  return (texts.length > 0 ? texts : figures).slice(0, MAX_COLUMNS).map(({ name }) => name);
}

function chooseName(wishes: string[], taken: string[]): string {
  const names = wishes.map(
    (wish) =>
      wish
        .replace(/[^\p{L}\p{N}_-]+/gu, '_')
        .replace(/^\P{L}+/u, '')
        .slice(0, 60) || 'related',
  );
  const numbered = Array.from({ length: taken.length + 1 }, (_, at) => `${names[0] ?? ''}_${at + 2}`);
  return [...names, ...numbered].find((name) => !taken.includes(name)) ?? '';
}

/** Whether the manifest takes the relation, and its joins are of types that match. */
function isAccepted(
  name: string,
  relation: RelationSpec,
  parent: Table,
  tables: Map<string, Table>,
): boolean {
  const relations = { [name]: relation };
  const named = [relation.table, relation.through?.table ?? relation.table];
  if (!named.every((table) => postgresSchema.shape.table.safeParse(table).success)) return false;
  if (!relationsSchema.safeParse(relations).success) return false;
  const resolved = resolveRelations(specSchema.parse({ document: { relations } }));
  return checkRelations(resolved, parent, tables).length === 0;
}
