import { isDeepStrictEqual } from 'node:util';
import { type PipelineSpec, specSchema } from './pipeline.js';
import type { Warning } from './status.js';
import { findSingleBraces, listReferencedColumns, TEMPLATE_FIELDS, usesPath } from './template.js';

/** A setting's path, whether it is set where it does nothing, and the end of the sentence "spec.x does nothing …". */
type Rule = [path: string, ignored: boolean, why: string];

/** The API server fills these in, so a field that has its default counts as not set. */
const DEFAULTS = specSchema.parse({});

/**
 * What is valid in a spec, and unlikely to do what its author meant.
 * `input` is `rows` where files of rows take the place of the source's messages.
 */
export function findSpecWarnings(spec: PipelineSpec, input: 'messages' | 'rows' = 'messages'): Warning[] {
  const rules = [
    ...(input === 'rows' ? buildRowRules(spec) : buildMessageRules(spec)),
    ...buildDocumentRules(spec),
    ...buildEmbeddingRules(spec),
    ...buildOtherRules(spec),
  ];
  return [
    ...TEMPLATE_FIELDS.flatMap((field) =>
      findSingleBraces(spec.document[field]).map((name) => ({
        reason: 'SingleBraces',
        message: `spec.document.${field} has {${name}}, which is ${field === 'template' ? 'indexed' : 'returned'} as those very characters; a column needs double braces, as in {{${name}}}`,
      })),
    ),
    ...rules
      .filter(([, ignored]) => ignored)
      .map(([path, , why]) => ({ reason: 'SettingIgnored', message: `spec.${path} does nothing ${why}` })),
  ];
}

export function hasDeletedColumn({ source }: PipelineSpec): boolean {
  return source.deletedColumn !== DEFAULTS.source.deletedColumn;
}

function buildMessageRules(spec: PipelineSpec): Rule[] {
  const { format, postgres, versionColumn, tablePerRoutingKey } = spec.source;
  return [
    [
      'source.deletedColumn',
      format === 'debezium' && hasDeletedColumn(spec),
      "for Debezium's events, so a row that has it set stays in the index; test the column in spec.document.where instead",
    ],
    [
      'source.tablePerRoutingKey',
      format === 'debezium' && tablePerRoutingKey,
      "for Debezium's events, whose tables are always kept apart; remove it",
    ],
    [
      'source.versionColumn',
      postgres !== undefined && versionColumn !== undefined,
      "with spec.source.postgres, where the database's log gives the order; remove it",
    ],
    [
      'store.tombstoneSeconds',
      format === 'json' &&
        versionColumn !== undefined &&
        spec.store.tombstoneSeconds !== DEFAULTS.store.tombstoneSeconds,
      'with spec.source.versionColumn, as deletes that are ordered by a version are remembered for good; remove it',
    ],
  ];
}

function buildRowRules({ source }: PipelineSpec): Rule[] {
  return [
    [
      'source.versionColumn',
      source.versionColumn !== undefined,
      'for the rows of files: of two rows with one key, the one that is read last wins',
    ],
    [
      'source.tablePerRoutingKey',
      source.tablePerRoutingKey,
      'for the rows of files, which have no routing key; to keep tables apart, give the rows a __table column',
    ],
  ];
}

function buildDocumentRules({ document }: PipelineSpec): Rule[] {
  const excluded = new Set(document.exclude.map((name) => name.toLowerCase()));
  const types = Object.keys(document.types).map((name): Rule => [
    'document.types',
    excluded.has(name.toLowerCase()),
    `for "${name}", which spec.document.exclude leaves out; remove one of the two`,
  ]);
  const formats = Object.keys(document.formats ?? {}).map((path): Rule => [
    'document.formats',
    document.template !== undefined && !usesPath(document.template, path) && !usesPath(document.title, path),
    `for "${path}", which neither spec.document.template nor spec.document.title uses; name it there, or remove it`,
  ]);
  const paths = document.metadata.map((path): Rule => [
    'document.metadata',
    listReferencedColumns(path).some((column) => excluded.has(column.toLowerCase())),
    `for "${path}" as a path, since spec.document.exclude leaves out its column; remove one of the two`,
  ]);
  return [...types, ...formats, ...paths];
}

function buildEmbeddingRules({ embedding, store }: PipelineSpec): Rule[] {
  const defaults = new Map<string, unknown>(Object.entries(DEFAULTS.embedding));
  const set = Object.entries<unknown>(embedding)
    // Former endpoints serve the generations of an earlier provider.
    .filter(([name]) => name !== 'provider' && name !== 'formerEndpoints')
    .filter(([name, value]) => !isDeepStrictEqual(value, defaults.get(name)))
    .map(([name]) => name);
  if (embedding.provider === 'none') {
    const why = 'with the provider none, which makes no vectors; remove it, or choose a provider';
    return [
      ...set.map((name): Rule => [`embedding.${name}`, true, why]),
      ['store.vectorIndex', !isDeepStrictEqual(store.vectorIndex, DEFAULTS.store.vectorIndex), why],
    ];
  }
  if (embedding.provider !== 'local') return [];
  return ['apiKeySecretRef', 'concurrency'].map((name) => [
    `embedding.${name}`,
    set.includes(name),
    'with the provider local, which calls no server; remove it',
  ]);
}

function buildOtherRules({
  document,
  store: { surrealdb, fullText },
  search,
  runtime,
}: PipelineSpec): Rule[] {
  const mounted = new Set(runtime.volumeMounts?.map((mount) => mount['name']));
  return [
    [
      'store.surrealdb.caSecretRef',
      surrealdb.caSecretRef !== undefined && surrealdb.url?.startsWith('ws://') === true,
      'with a ws:// address, which is not encrypted; use wss://',
    ],
    [
      'store.fullText.language',
      ![DEFAULTS.store.fullText.language, 'none'].includes(fullText.language) &&
        fullText.filters?.includes('snowball') === false &&
        search.stopWords !== undefined,
      'with filters that lack snowball and with spec.search.stopWords; add snowball to spec.store.fullText.filters',
    ],
    [
      'runtime.settleSeconds',
      runtime.settleSeconds !== undefined && Object.keys(document.relations ?? {}).length === 0,
      'without spec.document.relations; remove it',
    ],
    ...(runtime.volumes ?? []).map(({ name }): Rule => [
      'runtime.volumes',
      !mounted.has(name),
      `for "${name}", which is not mounted; add it to spec.runtime.volumeMounts`,
    ]),
  ];
}
