import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { stringify } from 'yaml';
import { requireAccess } from '../../api/environment.js';
import { GROUP, KIND, specSchema, VERSION } from '../../api/pipeline.js';
import type { DocumentSpec } from '../../api/spec/document.js';
import { parseTableName } from '../../api/spec/postgres.js';
import { parsePipeline } from '../../api/validate.js';
import { describeError, UserError } from '../../common/errors.js';
import { detectDocumentType, FOLDER_DOCUMENT } from '../../files/documents/document-types.js';
import { guessFromFile } from '../../files/guess/guess-from-file.js';
import { looksLikeTable } from '../../files/guess/looks-like-table.js';
import { suggestDocument } from '../../files/guess/suggest-document.js';
import { isFolder, listInputFiles } from '../../files/list-input-files.js';
import { isFileFault } from '../../files/read-text.js';
import { Postgres, READ_TIMEOUT_MS } from '../../postgres/connection.js';
import { describeTable } from '../../postgres/describe-table.js';
import { buildTableMissingFault, checkColumns, checkServer, checkTable } from '../../postgres/preflight.js';
import { encodingOption, tableOption, toAction } from '../flags.js';
import { checkInputFiles, recordGivenFlags, rowsAtOption, sheetOption } from '../input-flags.js';
import { fileReporter } from '../output/file-reporter.js';
import { type GivenFlags, warnAboutIgnoredFlags } from '../output/ignored-flags.js';
import { print, printMessage } from '../output/terminal.js';
import { formatProposals } from '../propose/format-proposals.js';
import { proposeCondition } from '../propose/propose-condition.js';
import { proposeRelations } from '../propose/propose-relations.js';
import { sampleTable } from '../propose/sample-table.js';

interface InitOptions extends GivenFlags {
  table?: string;
  input?: string;
  key?: string[];
  encoding?: string;
  sheet?: string[];
  rowsAt?: string;
}

const ROWS_COMMENT = '# The template and the metadata are guessed from a sample of the rows. Check them.\n';
const FOLDER_COMMENT =
  "# Each file is a document. Its content is in markdown, html or text, by the file's type.\n";

export function declare(command: Command): void {
  recordGivenFlags(command)
    .argument('[name]', "the pipeline's name; by default the table's or the file's")
    .addOption(tableOption())
    .option('--input <path>', 'a folder of documents, or a file of rows: CSV, JSON, Excel or Parquet')
    .option('--key <column...>', "the file's key, if the guess is wrong")
    .addOption(encodingOption())
    .addOption(sheetOption())
    .addOption(rowsAtOption())
    .action(toAction(init));
}

async function init(name: string | undefined, options: InitOptions): Promise<number> {
  const { table, input } = options;
  if ((table === undefined) === (input === undefined))
    throw new UserError('give either --table, with RAG_POSTGRES_URL set, or --input');
  const document = input === undefined ? undefined : await suggestInputDocument(input, options);
  warnAboutIgnoredFlags(options, [
    [['--key'], table !== undefined, 'with --table, whose primary key is the key'],
    [['--encoding', '--sheet', '--rows-at'], table !== undefined, 'with --table'],
    [
      ['--key', '--sheet', '--rows-at'],
      document === FOLDER_DOCUMENT,
      'with documents, whose key is their path',
    ],
  ]);
  const { spec, proposals } = document
    ? { spec: { source: { format: 'json' }, document, embedding: { provider: 'local' } }, proposals: '' }
    : await suggestTableSpec(table ?? '');
  const subject =
    table === undefined ? basename(resolve(input ?? '')).replace(/\..*/, '') : parseTableName(table).name;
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
  const comment = document === FOLDER_DOCUMENT ? FOLDER_COMMENT : ROWS_COMMENT;
  // Kubernetes reads YAML 1.1, in which a column called `on` or `no` must be quoted.
  const manifest = stringify(resource, {
    blockQuote: false,
    lineWidth: 0,
    doubleQuotedMinMultiLineLength: Infinity,
    compat: 'yaml-1.1',
  });
  await print(comment + manifest.replace(/^(?= {2}embedding:)/m, () => proposals));
  return 0;
}

async function suggestInputDocument(path: string, options: InitOptions): Promise<Partial<DocumentSpec>> {
  await checkInputFiles([path], options.encoding);
  if (await isFolder(path)) {
    const { files, faults } = await listInputFiles(
      [path],
      specSchema.parse({ document: FOLDER_DOCUMENT }).document,
    );
    if (files.length === 0) throw new UserError(`${path}: ${faults[0]?.text ?? ''}`);
  } else if (await holdsRows(path, options)) {
    try {
      return await guessFromFile(path, options.key, {
        ...options,
        warn: (text) => fileReporter.warning({ path }, text),
      });
    } catch (error) {
      throw isFileFault(error) ? new UserError(`${path}: ${describeError(error)}`) : error;
    }
  } else
    fileReporter.warning({ path }, 'this is not a table, so the manifest is for documents, one to a file');
  return FOLDER_DOCUMENT;
}

/** A .txt file may be either. With --key the user has said which. */
async function holdsRows(path: string, { key, encoding }: InitOptions): Promise<boolean> {
  const type = detectDocumentType(path);
  return (
    type === undefined || (type === 'text' && (key !== undefined || (await looksLikeTable(path, encoding))))
  );
}

/** `proposals` are comments for the end of the spec's `document`. */
async function suggestTableSpec(written: string): Promise<{ spec: object; proposals: string }> {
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

  const sample = await sampleTable(db, table);
  const spec = {
    source: {
      postgres: { urlSecretRef: { name: 'postgres' }, table: `${name.schema}.${name.name}` },
      rabbitmq: { urlSecretRef: { name: 'rabbitmq' } },
    },
    document: suggestDocument(sample.profiles, table.primaryKey),
    embedding: { provider: 'mistral', apiKeySecretRef: { name: 'mistral' } },
    store: {
      surrealdb: { url: 'ws://surrealdb.default.svc:8000', credentialsSecretRef: { name: 'surrealdb' } },
    },
  };
  return { spec, proposals: formatProposals(proposeCondition(sample), await proposeRelations(db, table)) };
}
