import type { PipelineSpec } from '../../api/pipeline.js';
import { toBoolean } from '../../common/convert-values.js';
import { BadInput } from '../../common/errors.js';
import { getField, isObject, type Value, type ValueObject } from '../../common/json.js';
import { ColumnReader } from './column-reader.js';
import { unwrapPayload } from './connect-schema.js';
import { detectChangeEvent } from './detect-format.js';
import type { Change, SourceEvent, Stamp } from './event.js';
import { computeFallbackPosition } from './fallback-position.js';
import { buildLiveRow, buildTombstone } from './row.js';
import { withSourceColumns } from './source-columns.js';
import { createPlaceholderMatcher } from './toast-placeholder.js';

/** Reads whole documents: JSON messages, and the rows of files. Throws BadInput. */
export class PlainDecoder {
  readonly #reader: ColumnReader;

  constructor(
    private readonly spec: PipelineSpec,
    private readonly versionColumn: string | undefined,
  ) {
    // Flattened Debezium rows look like plain documents, and their placeholder must never be indexed as text.
    this.#reader = new ColumnReader(
      spec.document,
      'plain',
      createPlaceholderMatcher(spec.source.unavailableValuePlaceholder),
    );
  }

  decode(raw: Value, stamp: Stamp, table = ''): SourceEvent {
    if (!isObject(raw)) throw new BadInput('unsupported-shape', 'a document must be one JSON object');
    const { payload } = unwrapPayload(raw);
    const fault = isObject(payload) && detectChangeEvent(payload);
    if (fault) throw fault;
    return withSourceColumns({ names: Object.keys(raw), trimmed: false }, () =>
      this.#decodeChange(raw, stamp, table),
    );
  }

  #decodeChange(raw: ValueObject, stamp: Stamp, table: string): Change {
    const { deletedColumn } = this.spec.source;
    const flag = getField(raw, deletedColumn) ?? null;
    const deleted = flag === null ? false : toBoolean(flag);
    if (deleted === undefined)
      throw new BadInput('invalid-value', `the column "${deletedColumn}" is not true or false`);

    // Debezium's flattening names the table in this column.
    const named = getField(raw, '__table');
    const key = this.#reader.readKey(table || (typeof named === 'string' ? named.toWellFormed() : ''), raw);
    const columns = deleted ? undefined : this.#reader.readColumns(raw);
    columns?.delete(deletedColumn);
    const position = computeFallbackPosition(stamp, this.versionColumn, raw, columns);
    return {
      key,
      position,
      row: columns ? buildLiveRow(position, columns, false) : buildTombstone([position]),
    };
  }
}
