import { type FileMetaData, parquetMetadataAsync, parquetSchema } from 'hyparquet';
import type { DocumentSpec } from '../../api/spec/document.js';
import { catchBadInput, shorten, UserError } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS, MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import { type Value, writeJson } from '../../common/json.js';
import { ANY_COLUMNS, type ColumnMatcher, describeWantedHeader } from '../match-column-names.js';
import type { Seekable } from '../open-file.js';
import { toFileFault } from '../read-text.js';
import type { FileRecord } from '../record.js';
import type { RowRange } from './decoder-thread.js';
import { openParquetSource } from './open-source.js';
import { createConverter, removeLossyAnnotations } from './parquet-values.js';
import { RowDecoder } from './row-decoder.js';

/** How much of a row group is turned into rows at once. */
const SLICE = { values: 2_000_000, bytes: 64 * 2 ** 20 };

/** The time for a slice, by the size of its row group. A sound one needs far less. */
const DEADLINE = { seconds: 10, mostSeconds: 600, valuesPerSecond: 100_000, bytesPerSecond: 2 ** 20 };

/** The rows of a Parquet file, with exact numbers and times. Throws UserError. */
export async function* readParquetRows(
  source: Seekable,
  { key }: DocumentSpec,
  names: ColumnMatcher,
): AsyncGenerator<FileRecord> {
  let decoder: RowDecoder | undefined;
  try {
    const annotated = await parquetMetadataAsync(await openParquetSource(source));
    const fields = parquetSchema(annotated).children;
    const columns = fields.map(({ element }) => element.name);
    if (columns.length > MAX_COLUMNS) throw new UserError(createLimitError('columns').message);
    if (names !== ANY_COLUMNS && names.score(columns) === 0) {
      const wanted = describeWantedHeader(names, key).replace('a header with ', '');
      throw new UserError(`the file lacks ${wanted}; its columns are ${shorten(columns.join(', '), 400)}`);
    }
    const converters = fields.map((field) => createConverter(field));
    const metadata = { ...annotated, schema: annotated.schema.map(removeLossyAnnotations) };
    decoder = new RowDecoder({ source, metadata, columns });

    for (const [range, seconds] of listSlices(metadata)) {
      const rows = await decoder.decode(range, seconds);
      for (const [index, raw] of rows.entries()) {
        let bytes = 0;
        const value = catchBadInput((): Value => {
          const row = Object.fromEntries(
            columns.map((name, at) => [name, converters[at]?.(raw[at]) ?? null]),
          );
          if ((bytes = Buffer.byteLength(writeJson(row))) > MAX_MESSAGE_BYTES)
            throw createLimitError('message');
          return row;
        });
        const line = range.rowStart + index + 1;
        yield { line, place: `row ${line}`, bytes, value };
      }
    }
  } catch (error) {
    throw toFileFault(error, 'a Parquet file that can be read');
  } finally {
    await decoder?.close();
  }
}

function* listSlices({ row_groups: groups }: FileMetaData): Generator<[RowRange, seconds: number]> {
  let start = 0;
  for (const { num_rows: rows, total_byte_size: bytes, columns } of groups) {
    if (columns.some((column) => column.crypto_metadata))
      throw new UserError('this Parquet file has encrypted columns; save a copy that has none');
    const values = columns.reduce((sum, column) => sum + Number(column.meta_data?.num_values ?? 0), 0);
    const slices = Math.max(1, values / SLICE.values, Number(bytes) / SLICE.bytes);
    const [end, step] = [start + Number(rows), Math.ceil(Number(rows) / slices)];
    const work =
      Math.max(0, values / DEADLINE.valuesPerSecond + Number(bytes) / DEADLINE.bytesPerSecond) || 0;
    const seconds = Math.min(DEADLINE.seconds + Math.floor(work), DEADLINE.mostSeconds);
    for (; start < end; start = Math.min(start + step, end))
      yield [{ rowStart: start, rowEnd: Math.min(start + step, end) }, seconds];
  }
}
