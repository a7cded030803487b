import type { Conversion } from '../../api/column-types.js';
import {
  type Convert,
  decodeUnscaledNumber,
  elementwise,
  NANOS,
  toBigInt,
  toDate,
  toJson,
  toNumber,
  toTimestamp,
} from '../../common/convert-values.js';
import { formatTimeOfDay } from '../../common/dates.js';
import { formatMicroseconds, normalizeDuration } from '../../common/durations.js';
import { isNumber, isObject, type Value, type ValueObject } from '../../common/json.js';

/** Separates the `{schema, payload}` wrapper of Kafka Connect's JSON converter, if there is one. */
export function unwrapPayload(value: Value): { schema: Value | undefined; payload: Value } {
  const wrapped =
    isObject(value) && 'schema' in value && 'payload' in value && Object.keys(value).length === 2;
  return wrapped
    ? { schema: value['schema'], payload: value['payload'] ?? null }
    : { schema: undefined, payload: value };
}

const fieldSchemaCache = new WeakMap<ValueObject, Map<string, ValueObject>>();

/** The schemas of a struct's fields, by name. */
export function getFieldSchemas(struct: Value | undefined): ReadonlyMap<string, ValueObject> {
  if (!isObject(struct) || !Array.isArray(struct['fields'])) return new Map();
  const named = (schema: Value): [string, ValueObject][] =>
    isObject(schema) && typeof schema['field'] === 'string' ? [[schema['field'], schema]] : [];
  const fields = fieldSchemaCache.get(struct) ?? new Map(struct['fields'].flatMap(named));
  fieldSchemaCache.set(struct, fields);
  return fields;
}

const DECIMAL = 'org.apache.kafka.connect.data.Decimal';

/** The fields of a struct whose values are bytes, which JSON carries as base64. */
export function listBinaryFields(struct: Value | undefined): string[] {
  return [...getFieldSchemas(struct)]
    .filter(([, schema]) => schema['type'] === 'bytes' && schema['name'] !== DECIMAL)
    .map(([name]) => name);
}

function toTimeOfDay(unit: bigint): Convert {
  return (value) => {
    const count = toBigInt(value);
    return count === undefined ? undefined : formatTimeOfDay(count * unit);
  };
}

/** A form of a date that is not read, such as one BC, is kept as the text that Debezium sent. */
const toZonedTimestamp: Convert = (value) => toTimestamp(() => undefined)(value) ?? value;

const toDuration: Convert = (value) => {
  const count = toBigInt(value);
  if (count !== undefined) return formatMicroseconds(count);
  return typeof value === 'string' ? normalizeDuration(value) : undefined;
};

const LOGICAL_TYPES = new Map<Value | undefined, Convert>([
  ['io.debezium.data.VariableScaleDecimal', toNumber],
  ['io.debezium.data.Json', toJson],
  ['io.debezium.time.Date', toDate],
  ['io.debezium.time.Timestamp', toTimestamp(() => NANOS.millis)],
  ['io.debezium.time.MicroTimestamp', toTimestamp(() => NANOS.micros)],
  ['io.debezium.time.NanoTimestamp', toTimestamp(() => NANOS.nanos)],
  ['io.debezium.time.ZonedTimestamp', toZonedTimestamp],
  ['io.debezium.time.IsoTimestamp', toZonedTimestamp],
  ['io.debezium.time.IsoDate', (value) => (typeof value === 'string' ? value.replace(/Z$/, '') : undefined)],
  ['io.debezium.time.Time', toTimeOfDay(NANOS.millis)],
  ['io.debezium.time.MicroTime', toTimeOfDay(NANOS.micros)],
  ['io.debezium.time.NanoTime', toTimeOfDay(NANOS.nanos)],
  ['io.debezium.time.Interval', toDuration],
  ['io.debezium.time.MicroDuration', toDuration],
  ['org.apache.kafka.connect.data.Date', toDate],
  ['org.apache.kafka.connect.data.Timestamp', toTimestamp(() => NANOS.millis)],
  ['org.apache.kafka.connect.data.Time', toTimeOfDay(NANOS.millis)],
]);

/** Undefined where the schema says no more than the JSON itself. */
export function getSchemaConversion(schema: Value | undefined): Conversion | undefined {
  if (!isObject(schema)) return undefined;
  if (schema['type'] === 'array') return getSchemaConversion(schema['items']);
  const { name, parameters } = schema;
  const scale = isObject(parameters) ? parameters['scale'] : undefined;
  const convert: Convert | undefined =
    name === DECIMAL
      ? (value) => (isNumber(value) ? value : decodeUnscaledNumber(value, scale))
      : LOGICAL_TYPES.get(name);
  return convert && { convert: elementwise(convert), expected: `the ${name as string} that its schema says` };
}
