import {
  type AsyncBuffer,
  asyncBufferFromFile,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
} from 'hyparquet';
import type { DocumentSpec } from '../../api/spec/document.js';
import { catchBadInput, shorten, UserError } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS, MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import { type Value, writeJson } from '../../common/json.js';
import { ANY_COLUMNS, type ColumnMatcher, describeWantedHeader } from '../match-column-names.js';
import type { Seekable } from '../open-file.js';
import { toFileFault } from '../read-text.js';
import type { FileRecord } from '../record.js';
import { DECOMPRESSORS } from './decompressors.js';
import { createConverter, PARSERS, removeLossyAnnotations } from './parquet-values.js';

/** How much of a row group is turned into rows at once. */
const SLICE = { values: 2_000_000, bytes: 64 * 2 ** 20 };

/** The rows of a Parquet file, with exact numbers and times. Throws UserError. */
export async function* readParquetRows(
  source: Seekable,
  { key }: DocumentSpec,
  names: ColumnMatcher,
): AsyncGenerator<FileRecord> {
  try {
    const file = typeof source === 'string' ? await asyncBufferFromFile(source) : toAsyncBuffer(source);
    const annotated = await parquetMetadataAsync(file);
    const fields = parquetSchema(annotated).children;
    const columns = fields.map(({ element }) => element.name);
    if (columns.length > MAX_COLUMNS) throw new UserError(createLimitError('columns').message);
    if (names !== ANY_COLUMNS && names.score(columns) === 0) {
      const wanted = describeWantedHeader(names, key).replace('a header with ', '');
      throw new UserError(`the file lacks ${wanted}; its columns are ${shorten(columns.join(', '), 400)}`);
    }
    const converters = fields.map((field) => createConverter(field));
    const metadata = { ...annotated, schema: annotated.schema.map(removeLossyAnnotations) };
    const options = { file, metadata, columns, compressors: DECOMPRESSORS, parsers: PARSERS, utf8: false };

    for (const [rowStart, rowEnd] of listSlices(metadata)) {
      let rows: unknown[][] = [];
      await parquetRead({
        ...options,
        rowStart,
        rowEnd,
        onComplete: (read: unknown[][]) => void (rows = read),
      });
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
        const line = rowStart + index + 1;
        yield { line, place: `row ${line}`, bytes, value };
      }
    }
  } catch (error) {
    throw toFileFault(error, 'a Parquet file that can be read');
  }
}

function* listSlices({ row_groups: groups }: FileMetaData): Generator<[start: number, end: number]> {
  let start = 0;
  for (const { num_rows: rows, total_byte_size: bytes, columns } of groups) {
    if (columns.some((column) => column.crypto_metadata))
      throw new UserError('this Parquet file has encrypted columns; save a copy that has none');
    const values = columns.reduce((sum, column) => sum + Number(column.meta_data?.num_values ?? 0), 0);
    const slices = Math.max(1, values / SLICE.values, Number(bytes) / SLICE.bytes);
    const [end, step] = [start + Number(rows), Math.ceil(Number(rows) / slices)];
    for (; start < end; start = Math.min(start + step, end)) yield [start, Math.min(start + step, end)];
  }
}

function toAsyncBuffer(bytes: Buffer): AsyncBuffer {
  return {
    byteLength: bytes.length,
    slice: (start, end) => new Uint8Array(bytes.subarray(start, end)).buffer,
  };
}
