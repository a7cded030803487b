// The entry point of the thread that `RowDecoder` starts. It answers each range of rows with their raw values.
import { parentPort, workerData } from 'node:worker_threads';
import { type FileMetaData, parquetRead } from 'hyparquet';
import { describeError, UserError } from '../../common/errors.js';
import { DECOMPRESSORS } from './decompressors.js';
import { openParquetSource } from './open-source.js';
import { PARSERS } from './parquet-values.js';

export interface DecoderInput {
  source: string | Uint8Array;
  metadata: FileMetaData;
  columns: string[];
}

export interface RowRange {
  rowStart: number;
  rowEnd: number;
}

export type DecoderReply = { rows: unknown[][] } | { error: string; isForUser: boolean };

const { source, metadata, columns } = workerData as DecoderInput;
const file = await openParquetSource(source);

async function decode(range: RowRange): Promise<DecoderReply> {
  let rows: unknown[][] = [];
  try {
    await parquetRead({
      ...range,
      file,
      metadata,
      columns,
      compressors: DECOMPRESSORS,
      parsers: PARSERS,
      utf8: false,
      onComplete: (read: unknown[][]) => void (rows = read),
    });
    return { rows };
  } catch (error) {
    return { error: describeError(error), isForUser: error instanceof UserError };
  }
}

parentPort?.on('message', (range: RowRange) => {
  void decode(range).then((reply) => parentPort?.postMessage(reply));
});
