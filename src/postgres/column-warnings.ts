import {
  buildMissingColumnWarning,
  findCandidateColumns,
  isAmong,
  listColumnUses,
} from '../api/column-uses.js';
import type { PipelineSpec } from '../api/pipeline.js';
import type { ColumnType } from '../api/spec/document.js';
import type { Warning } from '../api/status.js';
import { getField } from '../common/json.js';
import { findSimilarName } from '../common/suggest-names.js';
import { quoteTable } from './connection.js';
import type { ColumnKind, Table } from './describe-table.js';

/** The kinds of column that Debezium's schema gives a type, and the declared types that say the same. */
const SCHEMA_TYPES: Partial<Record<ColumnKind, ColumnType[]>> = {
  decimal: ['decimal', 'number', 'float', 'integer'],
  json: ['json'],
  date: ['date'],
  timestamp: ['timestamp', 'timestamptz', 'timestampMillis', 'timestampMicros'],
  time: ['string', 'text'],
};

/**
 * The manifest's exclusions and types that do nothing for a table. Debezium leaves excluded columns out of its events,
 * so only the table can show that one is misspelt. A wrong key, template or metadata column is a fault: see `checkColumns`.
 */
export function findColumnWarnings(table: Table, spec: PipelineSpec): Warning[] {
  const names = table.columns.map(({ name }) => name);
  const missing = listColumnUses(spec)
    .filter((use) => ['document.exclude', 'document.types'].includes(use.field) && !isAmong(use, names))
    .map((use) =>
      buildMissingColumnWarning(
        use,
        findSimilarName(use.name, findCandidateColumns(use, spec, names)),
        `the table ${quoteTable(table)} lacks`,
      ),
    );
  const overruled = table.columns
    .filter(({ name, kind }) => {
      const declared = getField(spec.document.types, name);
      return declared && SCHEMA_TYPES[kind]?.includes(declared) === false;
    })
    .map(({ name, type }) => ({
      reason: 'SettingIgnored',
      message: `spec.document.types does nothing for "${name}", which is read as the ${type} that it is in the table; remove it`,
    }));
  return [...missing, ...overruled];
}
