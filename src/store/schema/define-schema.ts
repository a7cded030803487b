import { type AnalyzerSettings, resolveAnalyzer } from '../../api/analyzer.js';
import type { Store, Tables } from '../client/tables.js';
import { describeTextIndex } from '../documents/chunk-record.js';
import { FILTER_INDEXES, toFilterFields } from '../filters/encode-metadata.js';
import {
  type Generation,
  listStoredMetadata,
  type PipelineState,
  usesRelations,
} from '../generations/pipeline-state.js';

export interface IndexDefinition {
  table: string;
  name: string;
  /** What follows `ON table`. */
  clause: string;
}

/** What decides a pipeline's schema. */
export interface Layout {
  generations: Generation[];
  metadata: string[];
  hasRelations?: boolean;
}

export function toLayout({ generations, record }: PipelineState): Layout {
  return { generations, metadata: listStoredMetadata(record), hasRelations: usesRelations(record) };
}

interface Schema {
  tables: string[];
  analyzers: { name: string; clause: string }[];
  indexes: IndexDefinition[];
}

/** All that a pipeline defines. The vector index waits for the dimension. */
export function buildSchema(tables: Tables, { generations, metadata, hasRelations }: Layout): Schema {
  const schema: Schema = {
    tables: [...tables.shared],
    analyzers: [],
    indexes: [{ table: tables.document, name: 'state', clause: 'FIELDS state' }],
  };
  if (hasRelations) {
    schema.tables.push(...tables.relational);
    schema.indexes.push({ table: tables.related, name: 'state', clause: 'FIELDS state' });
  }
  for (const { key } of metadata.map(toFilterFields))
    schema.indexes.push({ table: tables.document, name: key, clause: `FIELDS filter.${key}` });
  for (const [name, clause] of metadata.length > 0 ? Object.entries(FILTER_INDEXES) : [])
    schema.indexes.push({ table: tables.document, name, clause });
  for (const { number, recipe, dimension } of generations) {
    const [text, vector] = [tables.text(number), tables.vector(number)];
    schema.tables.push(text, vector, tables.pending(number));
    const analyzers = listAnalyzers(tables, { number, recipe });
    schema.analyzers.push(...analyzers);
    const { name, field } = describeTextIndex({ recipe });
    schema.indexes.push(
      { table: text, name, clause: `FIELDS ${field} FULLTEXT ANALYZER ${analyzers[0]?.name} BM25` },
      // It holds nothing. The server counts matches quickly only in a table with a second index.
      { table: text, name: 'empty', clause: 'COUNT WHERE false' },
      { table: vector, name: 'hash', clause: 'FIELDS hash' },
    );
    if (dimension === undefined) continue;
    const { distance, m, efConstruction } = recipe.vectorIndex;
    const graph = `DIMENSION ${dimension} DIST ${distance.toUpperCase()} TYPE F32 EFC ${efConstruction} M ${m}`;
    schema.indexes.push({ table: vector, name: 'hnsw', clause: `FIELDS embedding HNSW ${graph}` });
  }
  return schema;
}

/** The index's own comes first. */
function listAnalyzers(tables: Tables, { number, recipe }: Generation): Schema['analyzers'] {
  const [own, words] = [tables.analyzer(number), tables.wordAnalyzer(number)];
  if (recipe.analysis) return [{ name: words, clause: 'TOKENIZERS blank' }];
  const settings = resolveAnalyzer(recipe.fullText);
  return [
    { name: own, clause: buildAnalyzerClause(settings) },
    ...(settings.grams
      ? [{ name: words, clause: buildAnalyzerClause({ ...settings, grams: undefined }) }]
      : []),
  ];
}

function buildAnalyzerClause({ tokenizers, filters, grams }: AnalyzerSettings): string {
  const all = [...filters, ...(grams ? [`${grams.edge ? 'edge' : ''}ngram(${grams.min},${grams.max})`] : [])];
  return `TOKENIZERS ${tokenizers.join(', ')}${all.length > 0 ? ` FILTERS ${all.join(', ')}` : ''}`;
}

type Definitions = Record<string, string | undefined>;

/** Defines what is missing or was changed, and resolves to its names. A store whose schema is current is only read. */
export async function defineSchema({ db, tables }: Store, layout: Layout): Promise<string[]> {
  const schema = buildSchema(tables, layout);
  const [database] = await db.query<[{ tables: Definitions; analyzers: Definitions }]>('INFO FOR DB');
  const due = new Map<string, string>();

  for (const table of schema.tables.filter((name) => !database.tables[name])) {
    due.set(table, `DEFINE TABLE IF NOT EXISTS ${table} TYPE NORMAL SCHEMALESS`);
  }
  for (const { name, clause } of schema.analyzers) {
    const mode = chooseDefineMode(database.analyzers[name], clause);
    if (mode) due.set(name, `DEFINE ANALYZER ${mode} ${name} ${clause}`);
  }

  const indexed = [...new Set(schema.indexes.map(({ table }) => table))].filter(
    (table) => database.tables[table],
  );
  const infos =
    indexed.length === 0
      ? []
      : await db.query<{ indexes: Definitions }[]>(
          indexed.map((table) => `INFO FOR TABLE ${table};`).join(''),
        );
  for (const { table, name, clause } of schema.indexes) {
    const mode = chooseDefineMode(infos[indexed.indexOf(table)]?.indexes[name], clause);
    // The embedded engine's process may end before a build in the background does.
    const background = db.embedded ? '' : 'CONCURRENTLY';
    if (mode) due.set(`${table}.${name}`, `DEFINE INDEX ${mode} ${name} ON ${table} ${clause} ${background}`);
  }

  for (const statement of due.values()) await db.queryWithRetry(statement);
  // To add both of these is to upgrade, and not to repair.
  const added = Object.keys(FILTER_INDEXES).map((name) => `${tables.document}.${name}`);
  const upgraded = added.every((name) => due.has(name));
  return [...due.keys()].filter((name) => !upgraded || !added.includes(name));
}

/** SurrealDB prints a definition with its defaults added, so a right one holds each of our words, in any order. */
function chooseDefineMode(
  existing: string | undefined,
  clause: string,
): 'IF NOT EXISTS' | 'OVERWRITE' | undefined {
  if (existing === undefined) return 'IF NOT EXISTS';
  const words = (text: string): string[] => text.toUpperCase().match(/[A-Z]\w*( \d+\b)?/g) ?? [];
  const found = new Set(words(existing));
  return words(clause).every((word) => found.has(word)) ? undefined : 'OVERWRITE';
}
