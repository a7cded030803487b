import { basename } from 'node:path';
import type { Command } from 'commander';
import { stringify } from 'yaml';
import { requireAccess } from '../../api/environment.js';
import { GROUP, KIND, specSchema, VERSION } from '../../api/pipeline.js';
import { parseTableName } from '../../api/spec/postgres.js';
import { parsePipeline } from '../../api/validate.js';
import { BadInput, describeError, shorten, UserError } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS } from '../../common/input-limits.js';
import { isObject, readJson, type Value, type ValueObject } from '../../common/json.js';
import { ANY_COLUMNS } from '../../files/match-column-names.js';
import { guessKey, profileColumn, suggestDocument } from '../../files/profile-columns.js';
import { readRows } from '../../files/read-rows.js';
import { isFileFault, readText } from '../../files/read-text.js';
import { Postgres, READ_TIMEOUT_MS } from '../../postgres/connection.js';
import { describeTable } from '../../postgres/describe-table.js';
import { buildTableMissingFault, checkColumns, checkServer, checkTable } from '../../postgres/preflight.js';
import { RowReader } from '../../postgres/row-reader.js';
import { encodingOption, tableOption, toAction } from '../flags.js';
import { checkInputFiles } from '../input-flags.js';
import { fileReporter } from '../output/file-reporter.js';
import { print, printMessage } from '../output/terminal.js';

interface InitOptions {
  table?: string;
  input?: string;
  key?: string[];
  encoding?: string;
}

const SAMPLE = { rows: 1000, bytes: 8 * 2 ** 20 };

export function declare(command: Command): void {
  command
    .argument('[name]', "the pipeline's name; by default the table's or the file's")
    .addOption(tableOption())
    .option('--input <file>', 'CSV, TSV, JSON or JSON Lines')
    .option('--key <column...>', "the file's key, if the guess is wrong")
    .addOption(encodingOption())
    .action(toAction(init));
}

async function init(name: string | undefined, options: InitOptions): Promise<number> {
  const { table, input } = options;
  if ((table === undefined) === (input === undefined))
    throw new UserError('give either --table, with RAG_POSTGRES_URL set, or --input');
  if (table !== undefined && options.key)
    printMessage('warning: --key does nothing with --table, whose primary key is the key');
  if (table !== undefined && options.encoding) printMessage('warning: --encoding does nothing with --table');
  const spec =
    table === undefined ? await suggestFileSpec(input ?? '', options) : await suggestTableSpec(table);
  const subject =
    table === undefined ? basename(input ?? '').replace(/\..*/, '') : parseTableName(table).name;
  const guessed =
    subject
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .slice(0, 50)
      .replace(/^-|-$/g, '') || 'documents';
  const resource = {
    apiVersion: `${GROUP}/${VERSION}`,
    kind: KIND,
    metadata: { name: name ?? guessed },
    spec,
  };
  parsePipeline(resource);
  const comment = '# The template and the metadata are guessed from a sample of the rows. Check them.\n';
  await print(
    comment +
      stringify(resource, { blockQuote: false, lineWidth: 0, doubleQuotedMinMultiLineLength: Infinity }),
  );
  return 0;
}

async function suggestFileSpec(path: string, { key: given, encoding }: InitOptions): Promise<object> {
  await checkInputFiles([path], encoding);
  const rows: ValueObject[] = [];
  let size = 0;
  try {
    for await (const { line, bytes, value } of readRows(
      path,
      readText(path, encoding),
      specSchema.parse({}),
      {},
      ANY_COLUMNS,
    )) {
      if (value instanceof BadInput) fileReporter.warning({ path, line }, value.describe());
      else if (isObject(value) && (rows.push(value) === SAMPLE.rows || (size += bytes) > SAMPLE.bytes)) break;
    }
  } catch (error) {
    throw isFileFault(error) ? new UserError(`${path}: ${describeError(error)}`) : error;
  }
  if (rows.length === 0) throw new UserError(`${path} has no row that can be read`);

  const names = [...new Set(rows.flatMap(Object.keys))];
  if (names.length > MAX_COLUMNS) throw new UserError(`${path}: ${createLimitError('columns').message}`);
  const profiles = names.map((name) => profileColumn(name, rows));
  const key = given ?? guessKey(profiles);
  if (!key?.every((name) => names.includes(name)))
    throw new UserError(
      `${path}: ${given ? '--key names a column that is not there' : 'no column is unique; name the key with --key'}. The columns are ${shorten(names.join(', '), 2000)}`,
    );
  return {
    source: { format: 'json' },
    document: suggestDocument(profiles, key),
    embedding: { provider: 'local' },
  };
}

async function suggestTableSpec(written: string): Promise<object> {
  const [db, name] = [
    new Postgres(requireAccess(process.env, 'postgres'), READ_TIMEOUT_MS),
    parseTableName(written),
  ];
  const table = await describeTable(db, name);
  if (!table) throw new UserError(buildTableMissingFault(name).message);
  const [keyFault] = checkColumns(table, {
    ...specSchema.parse({}).document,
    key: table.primaryKey.length > 0 ? table.primaryKey : ['id'],
  });
  if (keyFault) throw new UserError(keyFault.message);
  for (const { message } of [...(await checkServer(db, '')), ...(await checkTable(db, table))])
    printMessage(`warning: ${message}`);

  const columns = table.columns.filter(
    ({ generated, kind }) => !generated && !['other', 'bytes', 'json'].includes(kind),
  );
  const page = await new RowReader(db, table, columns).scan().next();
  const rows = (page.done ? [] : page.value).map((row) => {
    const values = readJson(row.values) as Value[];
    return Object.fromEntries(columns.map((column, at) => [column.name, values[at] ?? null]));
  });
  // Debezium's schemas give the types.
  const profiles = columns.map(({ name: column, kind, type }) => ({
    ...profileColumn(column, rows),
    inferredType: undefined,
    ...(kind !== 'text' && { kind: type === 'uuid' ? ('other' as const) : ('scalar' as const) }),
  }));
  return {
    source: {
      postgres: { urlSecretRef: { name: 'postgres' }, table: `${name.schema}.${name.name}` },
      rabbitmq: { urlSecretRef: { name: 'rabbitmq' } },
    },
    document: suggestDocument(profiles, table.primaryKey),
    embedding: { provider: 'mistral', apiKeySecretRef: { name: 'mistral' } },
    store: {
      surrealdb: { url: 'ws://surrealdb.default.svc:8000', credentialsSecretRef: { name: 'surrealdb' } },
    },
  };
}
