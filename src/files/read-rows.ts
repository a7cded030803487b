import type { PipelineSpec } from '../api/pipeline.js';
import { BadInput, catchBadInput, UserError } from '../common/errors.js';
import { createLimitError, MAX_COLUMNS } from '../common/input-limits.js';
import { isObject } from '../common/json.js';
import { type ColumnMatcher, ManifestColumnMatcher } from './match-column-names.js';
import { createJsonRowNormalizer } from './normalize-json-row.js';
import { openFile } from './open-file.js';
import { readCsvRows } from './read-csv.js';
import { readJsonRows } from './read-json-rows.js';
import type { ReadOptions } from './read-options.js';
import { peek } from './read-text.js';
import type { FileRecord } from './record.js';
import { numberRows, ROW_NUMBER } from './row-number.js';

const MAX_BLANK_START = 2 ** 20;

/** The rows of CSV, TSV, JSON, JSON Lines, Excel or Parquet, under the manifest's column names. Throws UserError. */
export function readRows(
  path: string,
  spec: PipelineSpec,
  options: ReadOptions,
  names: ColumnMatcher = new ManifestColumnMatcher(spec),
): AsyncGenerator<FileRecord> {
  const rows = readAnyFormat(path, spec, options, names);
  return spec.document.key.includes(ROW_NUMBER) ? numberRows(rows, options.rowCounter) : rows;
}

// The binary formats' readers are loaded on demand, since pods load this file and read no files.
async function* readAnyFormat(
  path: string,
  spec: PipelineSpec,
  options: ReadOptions,
  names: ColumnMatcher,
): AsyncGenerator<FileRecord> {
  const file = await openFile(path, options.encoding);
  if (options.sheet && file.format !== 'workbook')
    options.warn?.('--sheet does nothing, as this is no workbook');
  if (file.format === 'text') {
    const [start, text] = await peekStart(file.text);
    if (/^(\{|\[\s*[{\]])/.test(start) || /\.(nd)?jsonl?(\.gz)?$/i.test(path)) {
      yield* conformRows(readJsonRows(text, spec.document.key, names, options), spec, options, names);
      return;
    }
    yield* readCsvRows(text, spec.document, names, options);
  } else if (file.format === 'workbook') {
    const { readWorkbookRows } = await import('./excel/read-workbook.js');
    yield* readWorkbookRows(file.source, spec.document, names, options);
  } else {
    const { readParquetRows } = await import('./parquet/read-parquet.js');
    yield* conformRows(readParquetRows(file.source, spec.document, names), spec, options, names);
  }
  if (options.rowsAt !== undefined) options.warn?.('--rows-at does nothing, as this is not JSON');
}

async function peekStart(source: AsyncIterable<string>): Promise<[string, AsyncIterable<string>]> {
  const [head, text] = await peek(source, (pieces) => {
    const read = pieces.join('');
    if (read.trim().length > 1) return true;
    if (read.length > MAX_BLANK_START) throw new UserError('the file starts with over 1 MiB of blank space');
    return false;
  });
  const start = head.join('').trimStart();
  if (start === '') throw new UserError('the file is empty');
  return [start, text];
}

/** Gives rows that have types of their own the manifest's names, and the standard forms of numbers and dates. */
async function* conformRows(
  records: AsyncIterable<FileRecord>,
  spec: PipelineSpec,
  options: ReadOptions,
  names: ColumnMatcher,
): AsyncGenerator<FileRecord> {
  const normalizeRow = createJsonRowNormalizer(spec, options);
  for await (const record of records) {
    if (record.value instanceof BadInput || !isObject(record.value)) {
      yield record;
      continue;
    }
    const row = record.value;
    const written = Object.keys(row);
    if (written.length > MAX_COLUMNS) {
      yield { ...record, value: createLimitError('columns') };
      continue;
    }
    const values = Object.values(row);
    const resolved = names.resolve(written);
    const named =
      resolved === written ? row : Object.fromEntries(resolved.map((name, at) => [name, values[at] ?? null]));
    yield { ...record, value: catchBadInput(() => normalizeRow(named)) };
  }
}
