import { BadInput } from '../../common/errors.js';
import { isObject, type ValueObject } from '../../common/json.js';
import type { SkipReason } from './event.js';

export function isEnvelope(payload: ValueObject): boolean {
  return typeof payload['op'] === 'string' && isObject(payload['source']);
}

export function isCloudEvent(payload: ValueObject): boolean {
  return 'specversion' in payload && 'iodebeziumop' in payload;
}

/** Recognises Debezium's heartbeats and other messages that hold no row. A row is never mistaken for one. */
export function detectControlMessage(payload: ValueObject): SkipReason | undefined {
  if (isEnvelope(payload))
    return payload['op'] === 'm' && 'message' in payload ? 'logical-message' : undefined;
  if ('__deleted' in payload) return undefined;
  const names = Object.keys(payload);
  if (names.includes('ts_ms') && names.every((name) => /^ts_[mun]s$/.test(name))) return 'heartbeat';
  const bounds = payload['status'] === 'BEGIN' || payload['status'] === 'END';
  if (bounds && names.includes('event_count') && names.includes('data_collections')) return 'transaction';
  if (names.includes('ddl') && names.includes('databaseName') && isObject(payload['source']))
    return 'schema-change';
  return undefined;
}

const unsupported = (message: string): BadInput => new BadInput('unsupported-shape', message);

/** The change events of other tools, by fields that they always have. */
const FOREIGN_FORMATS = {
  Canal: ['database', 'table', 'type', 'isDdl'],
  Maxwell: ['database', 'table', 'type', 'ts', 'data'],
};

function detectForeignChange(payload: ValueObject): BadInput | undefined {
  const [tool] =
    Object.entries(FOREIGN_FORMATS).find(([, fields]) => fields.every((name) => name in payload)) ?? [];
  if (tool === undefined) return undefined;
  return unsupported(`this is a change event of ${tool}, which is not read; capture the table with Debezium`);
}

/** The error for a change event that arrives where a plain document is expected. Undefined for anything else. */
export function detectChangeEvent(payload: ValueObject): BadInput | undefined {
  const fix = 'not a document; set spec.source.format to debezium';
  if (isEnvelope(payload) && ('after' in payload || 'before' in payload))
    return unsupported(`this is a Debezium envelope, ${fix}`);
  return isCloudEvent(payload)
    ? unsupported(`this is a CloudEvent of Debezium, ${fix}`)
    : detectForeignChange(payload);
}

/** The error for a message that is not a Debezium change. It names the format, and the setting that fixes it. */
export function explainUnknownFormat(payload: ValueObject): BadInput {
  if ('specversion' in payload)
    return unsupported(
      'this is a CloudEvent without "iodebeziumop"; set extension.attributes.enable=true on Debezium\'s converter',
    );
  const rewrite = "set delete.tombstone.handling.mode=rewrite on Debezium's ExtractNewRecordState transform";
  if (Object.keys(payload).some((name) => /^__(op|lsn|table|source_)/.test(name)))
    return unsupported(`this is a flattened row without "__deleted", so deletes would be lost; ${rewrite}`);
  return (
    detectForeignChange(payload) ??
    unsupported(
      `this is not one of Debezium's changes; for plain documents set spec.source.format to json, and for flattened rows ${rewrite}`,
    )
  );
}

/** Avro and Protobuf from a schema registry start with a zero byte and the schema's id. */
export function detectBinaryFormat(body: Uint8Array | string): BadInput | undefined {
  const starts = typeof body === 'string' ? body.startsWith('\0\0') : body[0] === 0 && body[1] === 0;
  return starts
    ? unsupported('this looks like Avro or Protobuf; set debezium.format.value=json in Debezium')
    : undefined;
}
