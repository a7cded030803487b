import { listConditionColumns } from '../api/condition.js';
import { isRelationPath } from '../api/relations.js';
import type { DocumentSpec } from '../api/spec/document.js';
import type { TableName } from '../api/spec/postgres.js';
import { listReferencedColumns, listTemplateReferences } from '../api/template.js';
import { getField } from '../common/json.js';
import { POOLER_ADVICE, type Postgres, quoteIdentifier, quoteTable } from './connection.js';
import { describeTable, type Table } from './describe-table.js';
import { PostgresError } from './errors.js';
import {
  adviseLogicalDecoding,
  adviseReplication,
  adviseSetting,
  type Hosting,
  HOSTING_SQL,
} from './hosting-advice.js';
import { findHazard } from './replica-identity.js';

/** Something that keeps a table from being captured. The message ends in the SQL or the setting that mends it. */
export interface Fault {
  reason: string;
  message: string;
  /** It refuses a new pipeline, and does not stop one that already captures the table. */
  advisory?: true;
}

const LEAST_VERSION = 14;

function* selectFailed(checks: [failed: unknown, reason: string, message: string][]): Generator<Fault> {
  for (const [failed, reason, message] of checks) if (failed) yield { reason, message };
}

export function buildTableMissingFault(table: TableName): Fault {
  const message = `the database has no table ${quoteTable(table)}; a view will not do, and letter case counts. Create it, or change spec.source.postgres.table`;
  return { reason: 'TableMissing', message };
}

/** What the server and the user lack for a slot of that name. */
export async function checkServer(db: Postgres, slot: string): Promise<Fault[]> {
  const [facts] = await db.query<
    Record<'user' | 'database' | 'level', string> &
      Record<'version' | 'slots', number> &
      Record<'standby' | 'replicates' | 'creates' | 'room' | 'pooled', boolean> & { hosting: Hosting }
  >(
    `SELECT current_user AS user, current_database() AS database, current_setting('wal_level') AS level,
            current_setting('server_version_num')::int / 10000 AS version, pg_is_in_recovery() AS standby,
            current_setting('max_replication_slots')::int AS slots, ${HOSTING_SQL} AS hosting,
            (SELECT source <> 'client' FROM pg_settings WHERE name = 'row_security') AS pooled,
            EXISTS (SELECT FROM pg_roles WHERE rolname = current_user AND (rolsuper OR rolreplication)
                    OR rolname = 'rds_replication' AND pg_has_role(oid, 'member')) AS replicates,
            has_database_privilege(current_database(), 'CREATE') AS creates,
            (SELECT count(*) FROM pg_replication_slots WHERE slot_name <> $1)
              < current_setting('max_replication_slots')::int AS room`,
    [slot],
  );
  if (!facts) return [];
  const user = quoteIdentifier(facts.user);
  return [
    ...selectFailed([
      [
        facts.version < LEAST_VERSION,
        'VersionTooOld',
        `this is PostgreSQL ${facts.version}; upgrade it to ${LEAST_VERSION} or later`,
      ],
      [facts.standby, 'NotPrimary', "the server is a standby; put the primary's address in the URL"],
      [
        facts.level !== 'logical',
        'WalLevel',
        `wal_level is ${facts.level}; ${adviseLogicalDecoding(facts.hosting)}`,
      ],
      [
        !facts.replicates,
        'Privileges',
        `the user may not replicate; ${adviseReplication(facts.hosting, facts.user)}`,
      ],
      [
        !facts.creates,
        'Privileges',
        `the user may not make a publication; run GRANT CREATE ON DATABASE ${quoteIdentifier(facts.database)} TO ${user};`,
      ],
      [
        !facts.room,
        'NoFreeSlot',
        `every replication slot is in use; ${adviseSetting(facts.hosting, 'max_replication_slots', facts.slots + 5, 'restart')}`,
      ],
    ]),
    ...(facts.pooled ? [{ reason: 'Pooler', message: POOLER_ADVICE, advisory: true } as const] : []),
  ];
}

/** What keeps the table from being published and read. */
export async function checkTable(db: Postgres, table: Table): Promise<Fault[]> {
  const [facts] = await db.query<
    Record<'user' | 'owner', string> &
      Record<'owns' | 'uses' | 'reads' | 'hidden' | 'deferrable', boolean> &
      Record<'unlogged' | 'unidentified', string | null>
  >(
    `WITH parts AS (SELECT * FROM pg_class WHERE oid = $1::oid OR oid IN (SELECT relid FROM pg_partition_tree($1::oid)))
     SELECT current_user AS user, pg_get_userbyid(relowner) AS owner, pg_has_role(relowner, 'USAGE') AS owns,
            has_schema_privilege(relnamespace, 'USAGE') AS uses, has_table_privilege(oid, 'SELECT') AS reads,
            row_security_active(oid) AS hidden,
            EXISTS (SELECT FROM pg_constraint WHERE conrelid = $1::oid AND contype = 'p' AND condeferrable) AS deferrable,
            (SELECT min(oid::regclass::text) FROM parts WHERE relpersistence <> 'p') AS unlogged,
            (SELECT min(oid::regclass::text) FROM parts WHERE relreplident = 'n' OR relreplident = 'i' AND NOT EXISTS
               (SELECT FROM pg_index WHERE indrelid = parts.oid AND indisprimary AND indisreplident)) AS unidentified
     FROM pg_class WHERE oid = $1::oid`,
    [table.oid],
  );
  if (!facts) return [buildTableMissingFault(table)];
  const [user, name] = [quoteIdentifier(facts.user), quoteTable(table)];
  const found = [
    ...selectFailed([
      [
        !facts.uses,
        'Privileges',
        `the user may not use the schema; run GRANT USAGE ON SCHEMA ${quoteIdentifier(table.schema)} TO ${user};`,
      ],
      [
        !facts.owns,
        'Privileges',
        `only the table's owner may publish it; run GRANT ${quoteIdentifier(facts.owner)} TO ${user}; or ALTER TABLE ${name} OWNER TO ${user};`,
      ],
      [
        facts.owns && !facts.reads,
        'Privileges',
        `the user may not read the table; run GRANT SELECT ON ${name} TO ${user};`,
      ],
      [
        facts.owns && facts.hidden,
        'Privileges',
        `row security hides rows from the user; run ALTER ROLE ${user} BYPASSRLS;`,
      ],
      [
        facts.deferrable,
        'PrimaryKey',
        `a deferrable primary key cannot identify changes; drop it, and run ALTER TABLE ${name} ADD PRIMARY KEY (${table.primaryKey.map(quoteIdentifier).join(', ')});`,
      ],
      [
        facts.unlogged,
        'TableUnlogged',
        `changes to the table are not logged; run ALTER TABLE ${facts.unlogged ?? ''} SET LOGGED;`,
      ],
      [
        facts.unidentified,
        'ReplicaIdentity',
        `deletes would lack the primary key; run ALTER TABLE ${facts.unidentified ?? ''} REPLICA IDENTITY DEFAULT;`,
      ],
    ]),
    ...checkColumnCase(table),
    ...checkInheritance(table),
  ];
  // The faults of a key have their own messages.
  if (table.primaryKey.length === 0 || facts.deferrable || facts.unidentified) return found;
  const hazard = await findHazard(db, table.oid);
  if (hazard)
    found.push({
      reason: 'ReplicaIdentity',
      message: hazard.message,
      ...(!hazard.failing && { advisory: true }),
    });
  return found;
}

function checkInheritance(table: Table): Fault[] {
  if (table.child === undefined) return [];
  const message = `the rows of ${table.child}, which inherits from the table, are not followed; give it a pipeline of its own and run ALTER TABLE ${table.child} NO INHERIT ${quoteTable(table)}; or make it a partition`;
  return [{ reason: 'Inheritance', message, advisory: true }];
}

/** Debezium keeps a table's columns by their names in lower case, even those that it leaves out. */
function* checkColumnCase(table: Table): Generator<Fault> {
  const seen = new Map<string, string>();
  for (const { name } of table.columns) {
    const twin = seen.get(name.toLowerCase());
    seen.set(name.toLowerCase(), name);
    if (twin === undefined) continue;
    const message = `Debezium cannot tell the columns ${quoteIdentifier(twin)} and ${quoteIdentifier(name)} apart; run ALTER TABLE ${quoteTable(table)} RENAME COLUMN ${quoteIdentifier(name)} TO ${quoteIdentifier(`${name}_2`)}; and, if Debezium has already stopped over them, raise spec.source.epoch`;
    yield { reason: 'ColumnCase', message, advisory: true };
  }
}

/** A table whose rows can be matched with documents. Throws PostgresError. */
export async function describeComparableTable(
  db: Postgres,
  name: TableName,
  document: DocumentSpec,
): Promise<Table> {
  const table = await describeTable(db, name);
  if (!table) throw new PostgresError(buildTableMissingFault(name).message);
  const fault = [...checkKey(table, document)][0];
  if (fault) throw new PostgresError(fault.message);
  return table;
}

/** What keeps the table's rows from being told apart by the key in the manifest's `field`. */
export function* checkKey(
  table: Table,
  document: Pick<DocumentSpec, 'key' | 'types'>,
  field = 'spec.document.key',
): Generator<Fault> {
  const [name, key] = [quoteTable(table), table.primaryKey];
  yield* selectFailed([
    [
      key.length === 0,
      'PrimaryKey',
      `the table has no primary key; run ALTER TABLE ${name} ADD PRIMARY KEY (${document.key.map(quoteIdentifier).join(', ')});`,
    ],
    [
      key.length > 0 && JSON.stringify(key.toSorted()) !== JSON.stringify(document.key.toSorted()),
      'PrimaryKey',
      `${field} must be the primary key, ${JSON.stringify(key)}`,
    ],
  ]);

  for (const { name: column, kind, list, generated } of table.columns.filter((one) =>
    key.includes(one.name),
  )) {
    const declared = getField(document.types, column) ?? 'text';
    yield* selectFailed([
      [
        list || generated || ['other', 'json', 'interval'].includes(kind),
        'PrimaryKey',
        `the key column ${quoteIdentifier(column)} must be a stored number, text, UUID, date, time or bytea`,
      ],
      [
        kind === 'text' && declared !== 'text' && declared !== 'string',
        'PrimaryKey',
        `two keys could become one; take ${quoteIdentifier(column)} out of spec.document.types`,
      ],
    ]);
  }
}

/** Where the manifest and the root table's columns disagree. */
export function* checkColumns(table: Table, document: DocumentSpec): Generator<Fault> {
  const name = quoteTable(table);
  yield* checkKey(table, document);
  const toOwnColumns = (paths: string[]): string[][] =>
    paths.filter((path) => !isRelationPath({ document }, path)).map(listReferencedColumns);
  const uses = {
    where: listConditionColumns(document.where).map(listReferencedColumns),
    template: toOwnColumns(listTemplateReferences(document.template)),
    formats: toOwnColumns(Object.keys(document.formats ?? {})),
    metadata: toOwnColumns(document.metadata),
    title: toOwnColumns(listTemplateReferences(document.title)),
    url: toOwnColumns(listTemplateReferences(document.url)),
  };
  for (const [path, references] of Object.entries(uses)) {
    for (const names of references) {
      const column = table.columns.find((one) => names.includes(one.name));
      const used = quoteIdentifier(names.at(-1) ?? '');
      yield* selectFailed([
        [
          !column,
          'ColumnMissing',
          `spec.document.${path} uses ${used}, which the table lacks; change that, or run ALTER TABLE ${name} ADD COLUMN ${used} text;`,
        ],
        [
          column?.generated,
          'ColumnMissing',
          `spec.document.${path} uses ${used}, which is generated and so is not in the log; change that, or run ALTER TABLE ${name} ALTER COLUMN ${used} DROP EXPRESSION;`,
        ],
      ]);
    }
  }
}
