import type { JoinPlan } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { getField, isObject, parseJson, type Value } from '../../common/json.js';
import type { ColumnReader } from './column-reader.js';
import { listBinaryFields, unwrapPayload } from './connect-schema.js';
import { parseEnvelope } from './debezium-envelope.js';
import type { Change, Message, SourceEvent, Stamp } from './event.js';
import { computeFallbackPosition } from './fallback-position.js';
import type { Key } from './key.js';
import { parseLogPosition } from './log-position.js';
import { buildLiveRow, buildTombstone } from './row.js';
import { OTHER_TABLE, TableReaders } from './table-readers.js';

type Headers = Message['headers'];

/** Reads Debezium's changes, in any of their formats and with or without a schema. Throws BadInput. */
export class DebeziumDecoder {
  readonly #readers: TableReaders;

  constructor(
    private readonly spec: PipelineSpec,
    plan: JoinPlan,
  ) {
    this.#readers = new TableReaders(spec, 'debezium', plan);
  }

  decode(body: Value, { headers, routingKey }: Message, stamp: Stamp): SourceEvent {
    const { schema, payload } = unwrapPayload(body);
    if (payload === null) return { kind: 'skip', what: 'tombstone' };
    if (!isObject(payload)) throw new BadInput('unsupported-shape', 'the message is not a JSON object');
    const { op, source, table, before, after, rowSchema } = parseEnvelope(payload, schema, routingKey);
    if (op === 'm') return { kind: 'skip', what: 'logical-message' };
    const reader = this.#readers.get(table);
    if (!reader) return OTHER_TABLE;
    const run = readHeader(headers, '__debezium.context.runId').payload;
    const logPosition = parseLogPosition(
      stamp.epoch,
      source,
      op === 'r',
      typeof run === 'string' ? run : undefined,
    );
    const { versionColumn } = this.spec.source;
    if (op === 't')
      return {
        kind: 'truncate',
        table,
        position: logPosition ?? computeFallbackPosition(stamp, versionColumn, {}, undefined),
      };
    if (op !== 'c' && op !== 'r' && op !== 'u' && op !== 'd')
      throw new BadInput('unsupported-shape', '"op" is none of c, r, u, d, t and m');

    const [image, raw] = op === 'd' ? (['before', before] as const) : (['after', after] as const);
    if (typeof raw === 'string' || source['connector'] === 'mongodb') {
      const fix = 'flatten them with ExtractNewDocumentState, and set spec.source.format to json';
      throw new BadInput('unsupported-shape', `MongoDB's change events are not read; ${fix}`);
    }
    if (!isObject(raw)) {
      const fix =
        op === 'd'
          ? '; the table needs a primary key or REPLICA IDENTITY FULL, unless it has a generated column'
          : '';
      throw new BadInput('unsupported-shape', `op "${op}" has no "${image}" row${fix}`);
    }

    // These are the events that the settings of `ragctl debezium-config` give.
    const trimmed = rowSchema !== undefined && source['connector'] === 'postgresql';
    return reader.toEvent({ names: Object.keys(raw), trimmed }, () => {
      const key = reader.columns.readKey(table, raw, rowSchema);
      if (op === 'd' && key.values.every((value) => value === '')) {
        const fix =
          'make spec.document.key the primary key, or give the table REPLICA IDENTITY FULL, unless it has a generated column';
        throw new BadInput('invalid-key', `the delete has filler where its key should be; ${fix}`);
      }
      const columns = op === 'd' ? undefined : reader.columns.readColumns(raw, rowSchema);
      const position = logPosition ?? computeFallbackPosition(stamp, versionColumn, raw, columns);
      const row = columns
        ? buildLiveRow(position, columns, op === 'c', listBinaryFields(rowSchema))
        : buildTombstone([position]);
      // The two events of a key change share a position only in a log.
      const move = logPosition && this.#readKeyChange(reader.columns, op, key, headers, before, rowSchema);
      const committedAt = op !== 'r' && typeof source['ts_ms'] === 'number' ? source['ts_ms'] : undefined;
      return { key, position, row, move, committedAt, ...(op === 'r' && { snapshot: true }) };
    });
  }

  #readKeyChange(
    reader: ColumnReader,
    op: string,
    key: Key,
    headers: Headers,
    before: Value | undefined,
    rowSchema: Value | undefined,
  ): Change['move'] {
    // Where the document's key is not the primary key, it changes in a plain update, which may say what it was.
    const { payload, schema } =
      op === 'u'
        ? { payload: before, schema: rowSchema }
        : readHeader(headers, op === 'd' ? '__debezium.newkey' : '__debezium.oldkey');
    if (!isObject(payload) || reader.keyColumns.some((name) => (getField(payload, name) ?? null) === null))
      return undefined;
    const other = reader.readKey(key.table, payload, schema ?? rowSchema);
    if (other.id === key.id) return undefined;
    return op === 'd' ? { from: key, to: other } : { from: other, to: key };
  }
}

/** Debezium's header values are JSON, under a schema if the body is. */
function readHeader(headers: Headers, name: string): ReturnType<typeof unwrapPayload> {
  const raw = headers[name];
  if (raw === undefined || raw === null) return unwrapPayload(null);
  const text = typeof raw === 'string' || Buffer.isBuffer(raw) ? raw.toString() : undefined;
  if (text === undefined) return unwrapPayload(raw as Value);
  const parsed = catchBadInput(() => parseJson(text));
  return unwrapPayload(parsed instanceof BadInput ? text : parsed);
}
