import { mkdir, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { requireAccess } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import { readManifest } from '../../api/read-manifest.js';
import { isSameTable, listRelatedTables, resolveRelations } from '../../api/relations.js';
import { getRouting, getTopic } from '../../api/resource-names.js';
import { parseTableName, postgresSchema, type TableName } from '../../api/spec/postgres.js';
import { matchesTopic } from '../../broker/routing-keys.js';
import { describeError, UserError } from '../../common/errors.js';
import { buildDebeziumFiles } from '../../debezium/config-files.js';
import {
  buildDebeziumSettings,
  type CaptureTarget,
  formatProperties,
  type Logins,
  type RelatedCapture,
} from '../../debezium/settings.js';
import { locateTable } from '../../postgres/locate-table.js';
import { fileOption, toAction } from '../flags.js';
import { warnAboutColumns } from '../output/table-warnings.js';
import { print, printMessage } from '../output/terminal.js';

interface DebeziumConfigOptions {
  file: string;
  table?: string;
  prefix?: string;
  slot?: string;
  omit?: string[];
  out?: string;
  related?: string;
  allowAllTablesPublication?: boolean;
}

const TOPIC = /^([\w.-]+)\.([\w-]+\.[\w-]+)$/;

/** Debezium Server fills these in from its environment. */
const LOGINS: Logins = {
  postgres: {
    host: '${POSTGRES_HOST}',
    port: '${POSTGRES_PORT:5432}',
    database: '${POSTGRES_DB}',
    user: '${POSTGRES_USER}',
    password: '${POSTGRES_PASSWORD}',
    jdbcUrl: 'jdbc:postgresql://${POSTGRES_HOST}:${POSTGRES_PORT:5432}/${POSTGRES_DB}',
  },
  rabbitmq: {
    host: '${RABBITMQ_HOST}',
    port: '${RABBITMQ_PORT:5672}',
    'virtual.host': '${RABBITMQ_VHOST:/}',
    username: '${RABBITMQ_USER}',
    password: '${RABBITMQ_PASSWORD}',
  },
};

export function declare(command: Command): void {
  command
    .addOption(fileOption().makeOptionMandatory())
    .option(
      '--table <name>',
      'the table, as schema.table; by default spec.document.table, or that of the routing key',
    )
    .option('--prefix <name>', "the topic prefix; by default that of the routing key, or the pipeline's name")
    .option('--slot <name>', 'the name of the slot and the publication')
    .option(
      '--omit <column...>',
      'columns to leave out besides spec.document.exclude, such as generated ones',
    )
    .option(
      '--allow-all-tables-publication',
      "start even if a publication would take in Debezium's offset table",
    )
    .option(
      '--out <folder>',
      'write the files there, with the logins of RAG_POSTGRES_URL and RAG_RABBITMQ_URL',
    )
    // The operator's tables, as JSON. During an edit they are more than the manifest's.
    .addOption(new Option('--related <json>').hideHelp())
    .action(toAction(debeziumConfig));
}

async function debeziumConfig(options: DebeziumConfigOptions): Promise<number> {
  const pipeline = await readManifest(options.file);
  const capture = resolveCapture(pipeline, options);
  // In the operator's pod the status has these warnings, and Debezium's start need not wait for them.
  if (!pipeline.spec.source.postgres) await warnAboutColumns(pipeline.spec, capture.table);
  if (options.out === undefined) {
    await print(formatProperties(buildDebeziumSettings(pipeline, capture, LOGINS)));
    return 0;
  }
  const folder = resolve(options.out);
  const access = {
    postgres: requireAccess(process.env, 'postgres'),
    broker: requireAccess(process.env, 'broker'),
  };
  const files = Object.entries(buildDebeziumFiles(pipeline, capture, access, folder));
  try {
    await mkdir(folder, { recursive: true });
    for (const [name, content] of files) await writeFile(join(folder, name), content, { mode: 0o640 });
  } catch (error) {
    throw new UserError(`cannot write to ${folder}: ${describeError(error)}`);
  }
  printMessage(`Wrote ${files.map(([name]) => name).join(', ')} to ${folder}.`);
  return 0;
}

/** What the options leave out comes from the manifest's table, or from a routing key that names one. */
function resolveCapture(pipeline: Pipeline, options: DebeziumConfigOptions): CaptureTarget {
  const { name } = pipeline.metadata;
  const { postgres, format } = pipeline.spec.source;
  if (format !== 'debezium') throw new UserError('spec.source.format must be debezium');
  if (postgres && options.slot === undefined)
    throw new UserError(
      'the operator runs the Debezium of spec.source.postgres; for your own, take that out of the manifest',
    );

  const { routingKeys } = getRouting(pipeline);
  const root = postgres ? getTopic(pipeline, postgres.table) : pipeline.spec.document.table;
  const topics =
    root === undefined
      ? routingKeys
      : [root, ...routingKeys].filter((key) => TOPIC.test(key) && isSameTable(key, root));
  const [, keyPrefix, keyTable] =
    ((root !== undefined || topics.length === 1) && TOPIC.exec(topics[0] ?? '')) || [];
  const {
    table: written = keyTable ?? root,
    prefix = keyPrefix ??
      (root === undefined ? undefined : /^([\w-]+)\./.exec(routingKeys.join())?.[1]) ??
      name,
    slot = `rag_${name.replace(/\W/g, '_')}`.slice(0, 55),
  } = options;
  if (written === undefined || !postgresSchema.shape.table.safeParse(written).success)
    throw new UserError('--table must be table or schema.table, in letters, digits, "_" and "-"');
  if (!/^[a-z_][a-z0-9_]{0,54}$/.test(slot))
    throw new UserError('--slot must be up to 55 lower-case letters, digits and "_"');
  if (!/^[\w.-]+$/.test(prefix)) throw new UserError('--prefix must be letters, digits, "_", "-" and "."');

  const table = parseTableName(written);
  checkTopic(routingKeys, prefix, table, root);
  const related = postgres
    ? (JSON.parse(options.related ?? '[]') as RelatedCapture[])
    : resolveRelated(pipeline, prefix, table);
  return {
    table,
    related,
    prefix,
    slot,
    omitted: options.omit ?? [],
    allowAllTablesPublication: options.allowAllTablesPublication,
  };
}

function resolveRelated(pipeline: Pipeline, prefix: string, root: TableName): RelatedCapture[] {
  return listRelatedTables(resolveRelations(pipeline.spec)).flatMap(({ name, columns }) => {
    const table = locateTable(name, root);
    if (!postgresSchema.shape.table.safeParse(`${table.schema}.${table.name}`).success)
      throw new UserError(`the related table "${name}" must be named in letters, digits, "_" and "-"`);
    checkTopic(getRouting(pipeline).routingKeys, prefix, table, name);
    return table.schema === root.schema && table.name === root.name ? [] : [{ ...table, columns }];
  });
}

/** Throws UserError unless the table's events reach the queue, and count as those of the table that is `named`. */
function checkTopic(
  routingKeys: string[],
  prefix: string,
  table: TableName,
  named: string | undefined,
): void {
  const topic = `${prefix}.${table.schema}.${table.name}`;
  if (!routingKeys.some((pattern) => matchesTopic(pattern, topic)))
    throw new UserError(
      `spec.source.rabbitmq.routingKeys would not take the topic ${topic}; change them, or --prefix`,
    );
  if (named !== undefined && !isSameTable(topic, named))
    throw new UserError(
      `the topic ${topic} is not that of "${named}" in spec.document; change that, --table or --prefix`,
    );
}
