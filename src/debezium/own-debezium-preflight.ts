import type { TableName } from '../api/spec/postgres.js';
import { oneLine } from '../common/text.js';
import { OFFSET_COLUMNS } from '../postgres/capture-objects.js';
import { quoteLiteral, quoteTable } from '../postgres/connection.js';
import { buildHazardQuery, buildRaiseStatement } from '../postgres/replica-identity.js';

/**
 * A Debezium of the user's own makes its offset table and its publication by itself, in a database that we may never
 * see. These settings have the database refuse either where it would do harm.
 */
export function buildFirstStartChecks(
  tables: TableName[],
  slot: string,
  allowPublishedOffsets: boolean,
): Record<string, string> {
  // At each start Debezium adds to its publication the tables that are new in its configuration.
  const named = tables.map((table) => `(to_regclass(${quoteLiteral(quoteTable(table))})::oid)`);
  const unpublished = `SELECT id FROM (VALUES ${named.join(', ')}) named (id)
                       WHERE NOT EXISTS (SELECT FROM pg_publication p LEFT JOIN pg_publication_rel ON prpubid = p.oid
                         WHERE pubname = ${quoteLiteral(slot)} AND (puballtables OR prrelid = id))`;
  const identity = buildRaiseStatement(buildHazardQuery(unpublished, 'all'));
  const subscribers = buildRaiseStatement(
    `SELECT concat('the publication ', quote_ident(pubname), ' would take in the table ', tablename,
       ', and a subscriber that lacks it stops. On each subscriber run CREATE TABLE ', quote_ident(schemaname), '.', tablename,
       ' (${OFFSET_COLUMNS}); Then give --allow-all-tables-publication to ragctl debezium-config') AS message
     FROM pg_publication_tables WHERE tablename = ${quoteLiteral(`${slot}_offsets`)} AND schemaname = current_schema()`,
  );
  // These run in one transaction, so a refusal takes the table back.
  const creation = [identity, `CREATE TABLE IF NOT EXISTS %s (${OFFSET_COLUMNS})`];
  if (!allowPublishedOffsets) creation.push(subscribers);
  return {
    'offset.storage.jdbc.table.ddl': oneLine(creation.join('; ')),
    // A single semicolon would end the statement.
    'database.initial.statements': oneLine(identity).replaceAll(';', ';;'),
  };
}
