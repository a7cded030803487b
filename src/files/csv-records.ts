import { CsvError, parse } from 'csv-parse/sync';
import { BadInput } from '../common/errors.js';
import { createLimitError, MAX_COLUMNS, MAX_MESSAGE_BYTES } from '../common/input-limits.js';
import type { Line } from './read-text.js';
import { type FileRecord, findTextFault } from './record.js';

export interface Dialect {
  delimiter: string;
  /** Spaces around fields are padding, not content. */
  trim: boolean;
}

type Parsed = string[] | 'open' | 'malformed' | 'wide';

/** Stops the parser at the first field too many. */
function checkWidth(cell: string, { index }: { index: number }): string {
  if (index >= MAX_COLUMNS) throw createLimitError('columns');
  return cell;
}

export function parseFields(text: string, { delimiter, trim }: Dialect): Parsed {
  // Setting the parser up costs more than a short line does.
  if (!trim && !/["\n]/.test(text)) {
    const fields = text === '' ? [] : text.toWellFormed().split(delimiter, MAX_COLUMNS + 1);
    return fields.length > MAX_COLUMNS ? 'wide' : fields;
  }
  for (const relaxed of [false, true]) {
    try {
      const records = parse(text, {
        delimiter,
        trim,
        relax_quotes: relaxed,
        record_delimiter: '\n',
        relax_column_count: true,
        ...(text.length >= MAX_COLUMNS && { cast: checkWidth }),
      });
      return records.length > 1 ? 'malformed' : (records[0] ?? []);
    } catch (error) {
      if (error instanceof BadInput) return 'wide';
      if (!(error instanceof CsvError)) throw error;
      if (error.code === 'CSV_QUOTE_NOT_CLOSED') return 'open';
      // A stray quote, as in 5" nail, is just a character. But a field that closes badly lines later has swallowed rows.
      if (error.code !== 'INVALID_OPENING_QUOTE' && text.includes('\n')) break;
    }
  }
  return 'malformed';
}

const MAX_RECORD_LINES = 1_000_000;

const FAULTS = {
  malformed: () => new BadInput('invalid-row', 'a quote is not closed, or not doubled inside a quoted field'),
  wide: () => createLimitError('columns'),
  long: () =>
    new BadInput(
      'too-large',
      `a quote is not closed within the limit of ${MAX_MESSAGE_BYTES / 2 ** 20} MiB or a million lines`,
    ),
};

/** Whether a line that starts within quotes ends within quotes. It is read alone, so a record takes linear time. */
function staysOpen(text: string, dialect: Dialect): boolean {
  let from = text.indexOf('"');
  while (from >= 0 && text[from + 1] === '"') from = text.indexOf('"', from + 2);
  return from < 0 || parseFields(`"\n${text.slice(from)}`, dialect) === 'open';
}

/** Gathers lines into records. A quote that is never closed fails only its own line, and the next ones are read again. */
export async function* readCsvRecords(
  lines: AsyncIterable<Line>,
  dialect: Dialect,
): AsyncGenerator<FileRecord<string[]>> {
  let open: Line[] = [];
  let bytes = 0;
  /** A quote that opens before this line is known not to close properly, so no line is read more than twice. */
  let unclosedBefore = 0;

  /** Parses the lines of the open record, of which `last` has just been added. */
  function read(last: Line): Parsed | 'long' {
    if (bytes - 1 > MAX_MESSAGE_BYTES || open.length > MAX_RECORD_LINES) return 'long';
    if (open.length > 1 && staysOpen(last.text, dialect)) return 'open';
    const fields = parseFields(joinLines(open), dialect);
    return fields === 'open' && (open.length > 1 || last.number < unclosedBefore) ? 'malformed' : fields;
  }

  function* take(waiting: (Line | 'end')[]): Generator<FileRecord<string[]>> {
    for (let line = waiting.pop(); line; line = waiting.pop()) {
      if (line !== 'end') {
        open.push(line);
        bytes += line.text.length + 1;
      }
      const [first] = open;
      if (!first) continue;
      const fields = line === 'end' ? 'malformed' : read(line);
      if (fields === 'open') continue;
      if (typeof fields !== 'string')
        yield { line: first.number, bytes, value: findTextFault(joinLines(open)) ?? fields };
      else yield { line: first.number, bytes: 0, value: findTextFault(first.text) ?? FAULTS[fields]() };

      if (fields === 'malformed' || fields === 'long') {
        unclosedBefore = Math.max(unclosedBefore, line === 'end' ? Infinity : line.number);
        if (line === 'end') waiting.push('end');
        for (const later of open.slice(1).reverse()) waiting.push(later);
      }
      [open, bytes] = [[], 0];
    }
  }

  for await (const line of lines) yield* take([line]);
  yield* take(['end']);
}

function joinLines(lines: Line[]): string {
  return lines.map((line) => line.text).join('\n');
}
