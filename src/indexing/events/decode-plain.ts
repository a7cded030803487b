import type { JoinPlan } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { toBoolean } from '../../common/convert-values.js';
import { BadInput } from '../../common/errors.js';
import { getField, isObject, type Value, type ValueObject } from '../../common/json.js';
import type { ColumnReader } from './column-reader.js';
import { unwrapPayload } from './connect-schema.js';
import { detectChangeEvent } from './detect-format.js';
import type { Change, SourceEvent, Stamp } from './event.js';
import { computeFallbackPosition } from './fallback-position.js';
import { toPatchPosition } from './position.js';
import { buildLiveRow, buildTombstone, getKnownColumns } from './row.js';
import { OTHER_TABLE, TableReaders } from './table-readers.js';

/** A message with this field alone is a patch. A release that knows no patches refuses it, for want of a key. */
export const PATCH_FIELD = '__patch';

/** Reads whole documents: JSON messages, and the rows of files. Throws BadInput. */
export class PlainDecoder {
  readonly #readers: TableReaders;

  constructor(
    private readonly spec: PipelineSpec,
    plan: JoinPlan,
    private readonly versionColumn: string | undefined,
  ) {
    this.#readers = new TableReaders(spec, 'plain', plan);
  }

  /** The row's table is `table`, or else the one that the row names, or else `fallback`. */
  decode(message: Value, stamp: Stamp, table = '', fallback = (): string => ''): SourceEvent {
    const patch =
      isObject(message) && Object.keys(message).length === 1 ? getField(message, PATCH_FIELD) : undefined;
    const raw = patch ?? message;
    if (!isObject(raw)) throw new BadInput('unsupported-shape', 'a document must be one JSON object');
    const { payload } = unwrapPayload(raw);
    const fault = isObject(payload) && detectChangeEvent(payload);
    if (fault) throw fault;
    // Debezium's flattening names the table in this column.
    const named = getField(raw, '__table');
    const topic = table || (typeof named === 'string' ? named.toWellFormed() : fallback());
    const reader = this.#readers.get(topic);
    if (!reader) return OTHER_TABLE;
    return reader.toEvent({ names: Object.keys(raw), trimmed: false }, () => {
      const change = this.#decodeChange(reader.columns, raw, stamp, topic);
      return patch === undefined ? change : toPatch(change, reader.columns.keyColumns);
    });
  }

  #decodeChange(reader: ColumnReader, raw: ValueObject, stamp: Stamp, table: string): Change {
    const { deletedColumn } = this.spec.source;
    const flag = getField(raw, deletedColumn) ?? null;
    const deleted = flag === null ? false : toBoolean(flag);
    if (deleted === undefined)
      throw new BadInput('invalid-value', `the column "${deletedColumn}" is not true or false`);

    const key = reader.readKey(table, raw);
    const columns = deleted ? undefined : reader.readColumns(raw);
    columns?.delete(deletedColumn);
    const position = computeFallbackPosition(stamp, this.versionColumn, raw, columns);
    return {
      key,
      position,
      row: columns ? buildLiveRow(position, columns, false) : buildTombstone([position]),
    };
  }
}

function toPatch({ key, position: given, row }: Change, keyColumns: string[]): Change {
  if (!row.live) throw new BadInput('unsupported-shape', 'a patch cannot delete its row');
  const columns = [...getKnownColumns(row)].filter(([name]) => !keyColumns.includes(name));
  if (columns.length === 0)
    throw new BadInput('unsupported-shape', 'a patch must name a column besides the key');
  const position = given.kind === 'version' ? toPatchPosition(given) : given;
  return { key, position, row: buildTombstone(['lowest']), patch: new Map(columns) };
}
