import { toBoolean } from '../../common/convert-values.js';
import { BadInput } from '../../common/errors.js';
import { isObject, type Value, type ValueObject } from '../../common/json.js';
import { listColumnNames } from './column-reader.js';
import { getFieldSchemas, unwrapPayload } from './connect-schema.js';
import { explainUnknownFormat, isCloudEvent, isEnvelope } from './detect-format.js';
import { checkTableName } from './key.js';

/** What Debezium says of one change, whether it came as an envelope, a CloudEvent or a flattened row. */
interface Envelope {
  op: Value | undefined;
  source: ValueObject;
  table: string;
  before: Value | undefined;
  after: Value | undefined;
  rowSchema: Value | undefined;
}

/** The fields of `source` that CloudEvents and flattened rows carry at their top level. */
const SOURCE_FIELDS =
  'version connector name ts_ms ts_us ts_ns snapshot db sequence schema table txId lsn xmin origin origin_lsn server_id gtid file pos row thread query'.split(
    ' ',
  );

const FLATTENED_FIELDS = new Set([
  ...['deleted', 'op', 'transaction_id', 'transaction_total_order', 'transaction_data_collection_order'].map(
    (name) => `__${name}`,
  ),
  ...SOURCE_FIELDS.flatMap((name) => [`__${name}`, `__source_${name}`]),
]);

/** Throws BadInput, which names the format and the setting that fixes it. */
export function parseEnvelope(payload: ValueObject, schema: Value | undefined, routingKey: string): Envelope {
  if ('__deleted' in payload) return fromFlattened(payload, schema, routingKey);
  if (isCloudEvent(payload)) return fromCloudEvent(payload);
  if (!isEnvelope(payload)) throw explainUnknownFormat(payload);
  return buildEnvelope(payload['op'], payload['source'] as ValueObject, payload, schema);
}

function buildEnvelope(
  op: Value | undefined,
  source: ValueObject,
  { before, after }: ValueObject,
  schema: Value | undefined,
): Envelope {
  const rowSchema = getFieldSchemas(schema).get(op === 'd' ? 'before' : 'after');
  return { op, source, table: checkTableName(formatTableName(source)), before, after, rowSchema };
}

function fromCloudEvent(event: ValueObject): Envelope {
  const { schema, payload: data } = unwrapPayload(event['data'] ?? {});
  if (!isObject(data))
    throw new BadInput(
      'unsupported-shape',
      "this CloudEvent's data is not JSON; set data.serializer.type=json on Debezium's converter",
    );
  const source = buildSource((name) => event[`iodebezium${name.toLowerCase().replaceAll('_', '')}`]);
  return buildEnvelope(event['iodebeziumop'], source, data, schema);
}

function fromFlattened(payload: ValueObject, rowSchema: Value | undefined, routingKey: string): Envelope {
  const deleted = toBoolean(payload['__deleted'] ?? null);
  if (deleted === undefined)
    throw new BadInput('invalid-value', 'the column "__deleted" is not true or false');
  const source = buildSource((name) => payload[`__source_${name}`] ?? payload[`__${name}`]);
  const row = Object.fromEntries(
    listColumnNames(payload).flatMap((name) =>
      FLATTENED_FIELDS.has(name) ? [] : [[name, payload[name] ?? null]],
    ),
  );
  // Debezium's topic names the table as an envelope's `source` does.
  const common = {
    source,
    table: checkTableName(routingKey.toWellFormed() || formatTableName(source)),
    rowSchema,
  };
  return deleted
    ? { ...common, op: 'd', before: row, after: undefined }
    : { ...common, op: payload['__op'] ?? 'u', before: undefined, after: row };
}

function buildSource(read: (name: string) => Value | undefined): ValueObject {
  return Object.fromEntries(SOURCE_FIELDS.map((name) => [name, read(name) ?? null]));
}

/** As Debezium names its topics. The connector's name tells apart two servers with the same schema. */
function formatTableName(source: ValueObject): string {
  return [source['name'] ?? source['db'], source['schema'] ?? source['db'], source['table']]
    .filter((part) => typeof part === 'string')
    .map((part) => (/[."]/.test(part) ? JSON.stringify(part) : part))
    .join('.')
    .toWellFormed();
}
