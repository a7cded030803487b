import type { PipelineSpec } from '../../api/pipeline.js';
import { BadInput, orBadInput } from '../../common/errors.js';
import { field, isObject, parseJson, type Value, type ValueObject } from '../../common/json.js';
import type { Key } from '../documents/key.js';
import type { Change } from '../documents/merge.js';
import { liveRow, tombstone } from '../documents/row.js';
import { ColumnReader } from './columns.js';
import { fieldSchemas, unwrap } from './connect-schema.js';
import type { Message, SourceEvent, Stamp } from './event.js';
import { fallbackPosition } from './fallback-position.js';
import { logPosition } from './log-position.js';
import { placeholderTest } from './placeholder.js';
import { isEnvelope, markerOf, notAnEnvelope } from './shapes.js';

type Headers = Message['headers'];

/** Reads Debezium's envelopes, with or without a schema. Throws BadInput. */
export class DebeziumDecoder {
  readonly #reader: ColumnReader;

  constructor(private readonly spec: PipelineSpec) {
    this.#reader = new ColumnReader(
      spec.document,
      'debezium',
      placeholderTest(spec.source.unavailableValuePlaceholder),
    );
  }

  decode(body: Value, headers: Headers, stamp: Stamp): SourceEvent {
    const { schema, payload } = unwrap(body);
    if (payload === null) return { kind: 'skip', what: 'tombstone' };
    if (!isObject(payload)) throw new BadInput('unsupported-shape', 'the message is not a JSON object');
    const marker = markerOf(payload);
    if (marker) return { kind: 'skip', what: marker };
    if (!isEnvelope(payload)) throw notAnEnvelope(payload);

    const op = payload['op'] as string;
    const source = payload['source'] as ValueObject;
    const table = tableOf(source);
    const run = headerValue(headers, '__debezium.context.runId').payload;
    const logged = logPosition(stamp.epoch, source, op === 'r', typeof run === 'string' ? run : undefined);
    const { versionColumn } = this.spec.source;
    if (op === 't')
      return {
        kind: 'truncate',
        table,
        position: logged ?? fallbackPosition(stamp, versionColumn, {}, undefined),
      };
    if (!['c', 'r', 'u', 'd'].includes(op))
      throw new BadInput('unsupported-shape', '"op" is none of c, r, u, d, t and m');

    const side = op === 'd' ? 'before' : 'after';
    const raw = payload[side];
    if (typeof raw === 'string')
      throw new BadInput('unsupported-shape', "MongoDB's change events are not read");
    if (!isObject(raw)) {
      const fix = op === 'd' ? '; the table needs a primary key or REPLICA IDENTITY FULL' : '';
      throw new BadInput('unsupported-shape', `op "${op}" has no "${side}" row${fix}`);
    }

    const rowSchema = fieldSchemas(schema).get(side);
    const key = this.#reader.key(table, raw, rowSchema);
    if (op === 'd' && key.values.every((value) => value === '')) {
      const fix = 'make spec.document.key the primary key, or give the table REPLICA IDENTITY FULL';
      throw new BadInput('invalid-key', `the delete has filler where its key should be; ${fix}`);
    }
    const columns = op === 'd' ? undefined : this.#reader.columns(raw, rowSchema);
    const position = logged ?? fallbackPosition(stamp, versionColumn, raw, columns);
    const row = columns ? liveRow(position, columns, op === 'c') : tombstone([position]);
    // The two events of a key change share a position only in a log.
    const move = logged && this.#moveOf(op, key, headers, payload['before'], rowSchema);
    return { kind: 'change', key, position, row, move };
  }

  #moveOf(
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
        : headerValue(headers, op === 'd' ? '__debezium.newkey' : '__debezium.oldkey');
    if (!isObject(payload) || this.spec.document.key.some((name) => (field(payload, name) ?? null) === null))
      return undefined;
    const other = this.#reader.key(key.table, payload, schema ?? rowSchema);
    if (other.id === key.id) return undefined;
    return op === 'd' ? { from: key, to: other } : { from: other, to: key };
  }
}

/** As Debezium names its topics. The connector's name tells apart two servers with the same schema. */
function tableOf(source: ValueObject): string {
  return [source['name'] ?? source['db'], source['schema'] ?? source['db'], source['table']]
    .filter((part) => typeof part === 'string')
    .map((part) => (/[."]/.test(part) ? JSON.stringify(part) : part))
    .join('.')
    .toWellFormed();
}

/** Debezium's header values are JSON, under a schema if the body is. */
function headerValue(headers: Headers, name: string): ReturnType<typeof unwrap> {
  const raw = headers[name];
  if (raw === undefined || raw === null) return unwrap(null);
  const text = typeof raw === 'string' || Buffer.isBuffer(raw) ? raw.toString() : undefined;
  if (text === undefined) return unwrap(raw as Value);
  const parsed = orBadInput(() => parseJson(text));
  return unwrap(parsed instanceof BadInput ? text : parsed);
}
