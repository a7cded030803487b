import { CsvError, parse } from 'csv-parse/sync';
import { BadInput } from '../../common/errors.js';
import { MAX_MESSAGE_BYTES } from '../events/decode.js';
import { type FileRecord, textFault } from './record.js';
import type { Line } from './text.js';

export interface Dialect {
  delimiter: string;
  /** Spaces around fields are padding, not content. */
  trim: boolean;
}

type Parsed = string[] | 'open' | 'malformed';

export function parseFields(text: string, { delimiter, trim }: Dialect): Parsed {
  for (const relaxed of [false, true]) {
    try {
      const records = parse(text, {
        delimiter,
        trim,
        relax_quotes: relaxed,
        record_delimiter: '\n',
        relax_column_count: true,
      });
      return records.length > 1 ? 'malformed' : (records[0] ?? []);
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      if (error.code === 'CSV_QUOTE_NOT_CLOSED') return 'open';
      // A stray quote, as in 5" nail, is just a character. But a field that closes badly lines later has swallowed rows.
      if (error.code !== 'INVALID_OPENING_QUOTE' && text.includes('\n')) break;
    }
  }
  return 'malformed';
}

const ODD_QUOTES = /(?<!")("")*"(?!")/;

/** Gathers lines into records. A quote that is never closed costs its own line, and the next ones are read again. */
export async function* csvRecords(
  lines: AsyncIterable<Line>,
  dialect: Dialect,
): AsyncGenerator<FileRecord<string[]>> {
  let open: Line[] = [];
  let bytes = 0;

  function* take(waiting: (Line | 'end')[]): Generator<FileRecord<string[]>> {
    for (let line = waiting.pop(); line; line = waiting.pop()) {
      if (line !== 'end') {
        open.push(line);
        bytes += line.text.length + 1;
      }
      const [first] = open;
      if (!first) continue;
      const more = line !== 'end' && bytes <= MAX_MESSAGE_BYTES;
      if (more && open.length > 1 && !ODD_QUOTES.test(open.at(-1)?.text ?? '')) continue;

      const text = open.map((held) => held.text).join('\n');
      const fields = more ? parseFields(text, dialect) : 'malformed';
      if (fields === 'open') continue;
      if (fields === 'malformed') {
        const fault = new BadInput(
          'invalid-row',
          'a quote is not closed, or not doubled inside a quoted field',
        );
        yield { line: first.number, bytes: 0, value: textFault(first.text) ?? fault };
        if (line === 'end') waiting.push('end');
        for (const later of open.slice(1).reverse()) waiting.push(later);
      } else yield { line: first.number, bytes, value: textFault(text) ?? fields };
      [open, bytes] = [[], 0];
    }
  }

  for await (const line of lines) yield* take([line]);
  yield* take(['end']);
}
