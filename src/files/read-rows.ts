import type { PipelineSpec } from '../api/pipeline.js';
import { BadInput, catchBadInput, shorten, UserError } from '../common/errors.js';
import { createLimitError, MAX_COLUMNS } from '../common/input-limits.js';
import { isObject, type ValueObject } from '../common/json.js';
import { ANY_COLUMNS, type ColumnMatcher, ManifestColumnMatcher } from './match-column-names.js';
import { createJsonRowNormalizer } from './normalize-json-row.js';
import type { Locale } from './normalize-values.js';
import { readCsvRows } from './read-csv.js';
import { readJsonRecords } from './read-json.js';
import { peek } from './read-text.js';
import { type FileRecord, looksLikeMessage } from './record.js';

const MAX_BLANK_START = 2 ** 20;

/** The rows of CSV, TSV, JSON or JSON Lines, under the manifest's column names. Throws UserError. */
export async function* readRows(
  path: string,
  source: AsyncIterable<string>,
  spec: PipelineSpec,
  locale: Locale,
  names: ColumnMatcher = new ManifestColumnMatcher(spec),
): AsyncGenerator<FileRecord> {
  const [head, text] = await peek(source, (pieces) => {
    const read = pieces.join('');
    if (read.trim().length > 1) return true;
    if (read.length > MAX_BLANK_START) throw new UserError('the file starts with over 1 MiB of blank space');
    return false;
  });
  const start = head.join('').trimStart();
  if (start === '') throw new UserError('the file is empty');
  if (!/^(\{|\[\s*[{\]])/.test(start) && !/\.(nd)?jsonl?(\.gz)?$/i.test(path)) {
    yield* readCsvRows(text, spec.document, names, locale);
    return;
  }

  const normalizeRow = createJsonRowNormalizer(spec, locale);
  let first = true;
  for await (const record of readJsonRecords(text)) {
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
    if (first && (names === ANY_COLUMNS ? !('id' in row) : names.score(written) === 0)) rejectNonRows(row);
    first = false;
    const resolved = names.resolve(written);
    const named =
      resolved === written ? row : Object.fromEntries(resolved.map((name, at) => [name, values[at] ?? null]));
    yield { ...record, value: catchBadInput(() => normalizeRow(named)) };
  }
}

/** Fails the whole file with one error, where every row would otherwise fail for lack of a key. */
function rejectNonRows(row: ValueObject): void {
  if (looksLikeMessage(row))
    throw new UserError('this holds broker messages, not rows; add --input-format messages');
  const values = Object.entries(row);
  const lists = values.filter(([, value]) => Array.isArray(value) && isObject(value[0]));
  const [name] = lists[0] ?? [];
  if (name !== undefined && lists.length === 1 && values.length <= 4) {
    throw new UserError(
      `the rows are inside "${shorten(name, 80)}"; give that array alone, or one object a line`,
    );
  }
}
