import { ENV, readAccess } from '../../api/environment.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import type { TableName } from '../../api/spec/postgres.js';
import { findColumnWarnings } from '../../postgres/column-warnings.js';
import { Postgres } from '../../postgres/connection.js';
import { describeTable } from '../../postgres/describe-table.js';
import { PostgresError } from '../../postgres/errors.js';
import { buildTableMissingFault } from '../../postgres/preflight.js';
import { printMessage } from './terminal.js';

/** Warns about settings that do nothing for the table that Debezium will capture. The database need not be reachable. */
export async function warnAboutColumns(spec: PipelineSpec, name: TableName): Promise<void> {
  for (const { message } of findSpecWarnings(spec)) printMessage(`warning: ${message}`);
  const { exclude, types } = spec.document;
  if (exclude.length + Object.keys(types).length === 0) return;
  const obstacle = await checkTable(spec, name);
  if (obstacle !== undefined && exclude.length > 0)
    printMessage(
      `warning: spec.document.exclude was not compared with the table, and a misspelt name there leaks a column: ${obstacle}`,
    );
}

/** Resolves to why the table could not be read, if it could not. */
async function checkTable(spec: PipelineSpec, name: TableName): Promise<string | undefined> {
  const access = readAccess(process.env, 'postgres');
  if (!access) return `${ENV.postgresUrl} is not set`;
  const db = new Postgres(access);
  try {
    const table = await describeTable(db, name);
    if (!table) return buildTableMissingFault(name).message;
    for (const { message } of findColumnWarnings(table, spec)) printMessage(`warning: ${message}`);
    return undefined;
  } catch (error) {
    if (error instanceof PostgresError) return error.message;
    throw error;
  } finally {
    db.close();
  }
}
