import type { DocumentSpec } from '../api/spec/document.js';
import { BadInput, catchBadInput, shorten, UserError } from '../common/errors.js';
import { createLimitError } from '../common/input-limits.js';
import type { ValueObject } from '../common/json.js';
import { type Dialect, parseFields, readCsvRecords } from './csv-records.js';
import { type ColumnMatcher, describeWantedHeader, isFiller, resolveHeader } from './match-column-names.js';
import { getTypedColumns, normalizeValue } from './normalize-values.js';
import type { ReadOptions } from './read-options.js';
import { type Line, peek, splitLines } from './read-text.js';
import { type FileRecord, findTextFault } from './record.js';
import { TOTAL_ROW_WARNING, TotalRowDetector } from './total-row.js';

const DELIMITERS = [',', ';', '\t', '|'];
const HEADER_WITHIN_LINES = 30;
/** Characters, with the lines above it. Each line within them is parsed once for every delimiter. */
const HEADER_WITHIN_LENGTH = 2 * 2 ** 20;

interface Header {
  line: number;
  dialect: Dialect;
  written: string[];
  score: number;
}

/** The rows of delimited text. An empty field is null. Throws UserError if no line can be the header. */
export async function* readCsvRows(
  text: AsyncIterable<string>,
  document: DocumentSpec,
  names: ColumnMatcher,
  options: ReadOptions,
): AsyncGenerator<FileRecord> {
  const [head, lines] = await peek(
    splitLines(text),
    (read) =>
      read.length >= HEADER_WITHIN_LINES ||
      takeHeaderCandidates(read).length < read.length ||
      read.slice(-1).some((line) => (parseHeader(line, names)?.score ?? 0) > document.key.length),
  );
  const header = findHeader(head, names, document.key);
  const columns = resolveHeader(names, header.written, `line ${header.line}`);
  const width = columns.findLastIndex((name) => name !== '') + 1;

  // Each row is stored with the names, so they count towards a batch's size.
  const namesLength = columns.join('').length;

  const types = getTypedColumns(document);
  const conventions = { continental: header.dialect.delimiter === ';' };

  function buildRow(fields: string[]): ValueObject {
    if (fields.length < width || fields.slice(width).some((extra) => extra.trim() !== '')) {
      const hint = fields.length > width ? '; a field that holds the delimiter needs quotes' : '';
      throw new BadInput('invalid-row', `the row has ${fields.length} fields and the header ${width}${hint}`);
    }
    const cells = columns.slice(0, width).flatMap((name, index) => {
      const cell = fields[index] ?? '';
      const type = types.get(name);
      if (name === '') return [];
      return [
        [
          name,
          cell === '' ? null : type ? normalizeValue(name, cell, type, options, conventions) : cell,
        ] as const,
      ];
    });
    return Object.fromEntries(cells);
  }

  const totals = new TotalRowDetector();
  for await (const record of readCsvRecords(skipThroughLine(header.line, lines), header.dialect)) {
    const fields = record.value;
    if (fields instanceof BadInput) yield record;
    else if (isFiller(fields, header.written)) continue;
    else if (totals.isTotal(fields)) options.warn?.(`line ${record.line}: ${TOTAL_ROW_WARNING}`);
    else yield { ...record, bytes: record.bytes + namesLength, value: catchBadInput(() => buildRow(fields)) };
  }
}

/** The line that names the most of the manifest's columns. A title above it is passed over. */
function findHeader(head: Line[], names: ColumnMatcher, key: string[]): Header {
  const near = takeHeaderCandidates(head);
  const [best] = near
    .flatMap((line, at) => parseHeader(line, names) ?? parseWrappedHeader(near.slice(at), names) ?? [])
    .sort(compareHeaders);
  const first = head.find((line) => line.text.trim() !== '');
  if (!first) throw new UserError('the file is empty');
  const fault = findTextFault((best ? head[best.line - 1] : first)?.text ?? '');
  if (fault) throw new UserError(`line ${best?.line ?? first.number}: ${fault.describe()}`);
  if (best) return best;
  const wide = head.find(({ text }) =>
    DELIMITERS.some(
      (delimiter) => parseFields(text.slice(0, HEADER_WITHIN_LENGTH), { delimiter, trim: false }) === 'wide',
    ),
  );
  if (wide) throw new UserError(`line ${wide.number}: ${createLimitError('columns').message}`);
  const searched =
    near.length < head.length
      ? `lines in the first ${HEADER_WITHIN_LENGTH / 2 ** 20} MiB`
      : `first ${HEADER_WITHIN_LINES} lines`;
  throw new UserError(
    `none of the ${searched} is ${describeWantedHeader(names, key)}; line ${first.number} is: ${shorten(first.text, 120)}`,
  );
}

function takeHeaderCandidates(lines: Line[]): Line[] {
  let length = 0;
  return lines.filter(({ text }) => (length += text.length) <= HEADER_WITHIN_LENGTH);
}

function parseHeader(line: Line, names: ColumnMatcher): Header | undefined {
  const readings = DELIMITERS.flatMap((delimiter) => {
    const raw = parseFields(line.text, { delimiter, trim: false });
    const trim = typeof raw !== 'string' && raw.some((name) => name !== name.trim());
    const fields = trim ? parseFields(line.text, { delimiter, trim }) : raw;
    if (typeof fields === 'string') return [];
    const written = fields.map((name) => name.trim());
    return [{ line: line.number, dialect: { delimiter, trim }, written, score: names.score(written) }];
  });
  return readings.filter((header) => header.score > 0).sort(compareHeaders)[0];
}

/** A header with a line break in a quoted name. Its `line` is its last. */
function parseWrappedHeader(lines: Line[], names: ColumnMatcher): Header | undefined {
  let [text, quotes] = ['', 0];
  for (const [at, line] of lines.entries()) {
    text += (at === 0 ? '' : '\n') + line.text;
    quotes += line.text.split('"').length - 1;
    if (quotes % 2 === 0) return at === 0 ? undefined : parseHeader({ ...line, text }, names);
  }
  return undefined;
}

function compareHeaders(a: Header, b: Header): number {
  return b.score - a.score || (a.line === b.line ? b.written.length - a.written.length : a.line - b.line);
}

async function* skipThroughLine(number: number, lines: AsyncIterable<Line>): AsyncGenerator<Line> {
  for await (const line of lines) if (line.number > number) yield line;
}
