import { describe, expect, test } from 'vitest';
import { BadInput } from '../../../src/common/errors.js';
import { comparePositions } from '../../../src/indexing/events/position.js';
import { getKnownColumns, getRowState, type Row } from '../../../src/indexing/events/row.js';
import { createMessageDecoder } from '../../../src/indexing/events/decode-message.js';
import { captureMessages } from '../../support/captures.js';
import { change, plain, UNCHANGED } from '../../support/messages.js';
import { buildPipeline } from '../../support/pipeline.js';

const isComplete = (row: Row) => getRowState(row) !== 'incomplete';

const decode = (message, spec = {}, stamp = { epoch: 0 }) =>
  createMessageDecoder(buildPipeline(spec).spec)(message, stamp);
const getColumns = (event) => JSON.parse(JSON.stringify(Object.fromEntries(getKnownColumns(event.row))));
const raw = (body) => ({ routingKey: 'k', headers: {}, body });

/** A create whose column `v` is this JSON text, under this schema if one is given. */
function withValue(json: string, schema?) {
  const payload = change('c', 10, { id: 1, v: '@' }).body.replace('"@"', json);
  const fields = [{ field: 'after', fields: [{ field: 'v', ...schema }] }];
  return raw(schema ? `{"schema":${JSON.stringify({ fields })},"payload":${payload}}` : payload);
}

describe('values', () => {
  const decimal = (scale) => ({ name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale } });
  const time = (name) => ({ name: `io.debezium.time.${name}` });

  test.each([
    ['"+w=="', decimal('2'), -0.05],
    ['"AY7pD/bDc+DuTj8K0g=="', decimal('9'), '123456789012345678901.23456789'],
    ['"ew=="', decimal('-2'), 12_300],
    ['{"scale":3,"value":"/gw="}', { name: 'io.debezium.data.VariableScaleDecimal' }, -0.5],
    ['-9223372036854775807', { type: 'int64' }, '-9223372036854775807'],
    ['-719162', time('Date'), '0001-01-01'],
    ['[0,null,19782]', { type: 'array', items: time('Date') }, ['1970-01-01', null, '2024-02-29']],
    ['-1', time('MicroTimestamp'), '1969-12-31T23:59:59.999999'],
    ['253402300799999999', time('MicroTimestamp'), '9999-12-31T23:59:59.999999'],
    ['9223372036825200000', time('MicroTimestamp'), 'infinity'],
    ['1500', time('Timestamp'), '1970-01-01T00:00:01.5'],
    ['"2026-01-05T10:20:30.000000+02:00"', time('ZonedTimestamp'), '2026-01-05T08:20:30Z'],
    ['45296000001', time('MicroTime'), '12:34:56.000001'],
    ['"{\\"n\\": 9007199254740993}"', { name: 'io.debezium.data.Json' }, { n: '9007199254740993' }],
  ])('%s under its schema', (json, schema, value) => {
    expect(getColumns(decode(withValue(json, schema))).v).toEqual(value);
  });

  test.each([
    ['"007"', undefined, '007'],
    ['"007"', 'integer', 7],
    ['"129.90"', 'decimal', 129.9],
    ['"NAN"', 'decimal', 'NAN'],
    ['12', 'string', '12'],
    ['19782', 'date', '2024-02-29'],
    ['1767608430123', 'timestamp', '2026-01-05T10:20:30.123'],
    ['1767608430123456', 'timestamp', '2026-01-05T10:20:30.123456'],
    ['1767608430123', 'timestampMicros', '1970-01-21T11:00:08.430123'],
    ['"t"', 'boolean', true],
  ])('%s declared as %s', (json, type, value) => {
    expect(getColumns(decode(withValue(json), { document: { types: type ? { v: type } : {} } })).v).toEqual(
      value,
    );
  });

  test.each([
    [UNCHANGED],
    [Buffer.from(UNCHANGED).toString('base64')],
    [[UNCHANGED]],
    [[...Buffer.from(UNCHANGED)]],
    [['b68a35a7-17ad-35b3-af2a-ae46edb4545a']],
    [{ [UNCHANGED]: UNCHANGED }],
    [JSON.stringify({ [UNCHANGED]: UNCHANGED })],
  ])('the placeholder %j sets nothing, whatever the type', (value) => {
    const event = decode(withValue(JSON.stringify(value)), { document: { types: { v: 'date' } } });
    expect([getColumns(event), isComplete(event.row)]).toEqual([{ id: 1 }, false]);
  });

  test('an excluded column is dropped unread, in any letter case', () => {
    expect(
      getColumns(decode(withValue('"x"'), { document: { exclude: ['V'], types: { v: 'date' } } })),
    ).toEqual({ id: 1 });
  });
});

test("a capture's tombstones, heartbeats and markers are told from its rows", () => {
  const kinds = captureMessages('tour-envelope-with-schema.jsonl').map((message) => decode(message));
  expect(new Set(kinds.map((event) => event.what ?? event.kind))).toEqual(
    new Set(['change', 'truncate', 'tombstone', 'heartbeat', 'transaction', 'logical-message']),
  );
  expect(decode(raw(Buffer.from('default')))).toEqual({ kind: 'skip', what: 'tombstone' });
});

test('no marker is a plain document, and no document a marker', () => {
  const json = { source: { format: 'json', versionColumn: 'id' } };
  const markers = captureMessages('tour-envelope-with-schema.jsonl').filter(
    (message) => decode(message).kind === 'skip',
  );
  expect(new Set(markers.map((message) => decode(message, json).kind))).toEqual(new Set(['skip']));
  expect(decode(plain({ id: 1, status: 'END', ddl: '', databaseName: '' }), json).kind).toBe('change');
});

test.each([
  [raw('{"op":'), {}, 'invalid-json', 'not valid JSON'],
  [raw(Buffer.from([0x7b, 0xff])), {}, 'invalid-encoding', 'not UTF-8'],
  [raw('[1]'), {}, 'unsupported-shape', 'not a JSON object'],
  [raw(Buffer.alloc(17 * 2 ** 20)), {}, 'too-large', '16 MiB'],
  [plain({ id: 1 }), {}, 'unsupported-shape', 'set spec.source.format to json'],
  [plain({ id: 1, __op: 'c' }), {}, 'unsupported-shape', 'delete.tombstone.handling.mode=rewrite'],
  [plain({ id: 1, __deleted: 'false' }), {}, 'no-position', 'add.fields=op,sequence'],
  [plain({ specversion: '1.0' }), {}, 'unsupported-shape', 'extension.attributes.enable'],
  [
    plain({ specversion: '1.0', iodebeziumop: 'c', data: 'AAA=' }),
    {},
    'unsupported-shape',
    'data.serializer.type',
  ],
  [
    plain({ id: 'x', specversion: '1.0', iodebeziumop: 'c' }),
    { source: { format: 'json' } },
    'unsupported-shape',
    'CloudEvent',
  ],
  [
    plain({ id: 0, database: 'd', table: 't', type: 'INSERT', isDdl: false }),
    { source: { format: 'json' } },
    'unsupported-shape',
    'Canal',
  ],
  [plain({ database: 'd', table: 't', type: 'insert', ts: 1, data: {} }), {}, 'unsupported-shape', 'Maxwell'],
  [raw(Buffer.from([0, 0, 0, 0, 7, 0xff])), {}, 'unsupported-shape', 'Avro'],
  [change('d', 5, null, { source: { connector: 'mongodb' } }), {}, 'unsupported-shape', 'MongoDB'],
  [
    change('c', 5, { id: 1 }),
    { source: { format: 'json' } },
    'unsupported-shape',
    'set spec.source.format to debezium',
  ],
  [change('x', 5, { id: 1 }), {}, 'unsupported-shape', '"op"'],
  [change('d', 5, null), {}, 'unsupported-shape', 'REPLICA IDENTITY'],
  [
    change('d', 5, { id: 1, sku: '' }),
    { document: { key: ['sku'] } },
    'invalid-key',
    'REPLICA IDENTITY FULL',
  ],
  [change('c', 5, { sku: 1 }), {}, 'invalid-key', 'the key column "id" is missing'],
  [change('c', 5, { id: null }), {}, 'invalid-key', 'is empty'],
  [
    change('c', 5, { id: 1 }, { source: { lsn: null, sequence: null } }),
    {},
    'no-position',
    'spec.source.versionColumn',
  ],
  [
    plain({ id: 1 }),
    { source: { format: 'json', versionColumn: 'v' } },
    'no-position',
    'the version column "v" is missing',
  ],
  [
    withValue('"Mr4="'),
    { document: { types: { v: 'decimal' } } },
    'invalid-value',
    'decimal.handling.mode=string',
  ],
  [
    withValue('"2026-02-30"'),
    { document: { types: { v: 'date' } } },
    'invalid-value',
    'the column "v" is not a date',
  ],
])('a bad message gets a reason (%#)', (message, spec, reason, text) => {
  const fault = decode(message, spec);
  expect(fault).toBeInstanceOf(BadInput);
  expect([fault.reason, fault.message]).toEqual([reason, expect.stringContaining(text)]);
});

describe('order', () => {
  function at(sequence, { op = 'u', snapshot = null, run = undefined, ts = 1_000_000, epoch = 0 } = {}) {
    const source = {
      sequence: JSON.stringify(sequence.map((lsn) => lsn && String(lsn))),
      snapshot,
      ts_ms: ts,
    };
    const headers = run ? { '__debezium.context.runId': JSON.stringify(run) } : {};
    return decode(change(op, sequence[1], { id: 1 }, { source, headers }), {}, { epoch }).position;
  }
  const snapshot = (lsn, options = {}) => at([null, lsn], { op: 'r', snapshot: 'true', ...options });
  const version = (v, extra = {}) =>
    decode(plain({ id: 1, v, ...extra }), { source: { format: 'json', versionColumn: 'v' } }).position;

  test.each([
    ['a transaction that was open across a snapshot beats it', snapshot(100), at([110, 90])],
    ['a second snapshot beats the stream before it', at([110, 120]), snapshot(200)],
    ['a change beats a snapshot at its own LSN', snapshot(100), at([100, 90])],
    ['a change beats an incremental read', at([5, 9], { op: 'r', snapshot: 'incremental' }), at([5, 9])],
    [
      'the first transaction beats the snapshot of its run',
      snapshot(100, { run: 'a', ts: 9e6 }),
      at([null, 90], { run: 'a' }),
    ],
    ['and of an earlier run', snapshot(100, { run: 'a' }), at([null, 90], { run: 'b' })],
    ['and loses to that of a later run', at([null, 90], { run: 'a' }), snapshot(200, { run: 'b' })],
    ['with no run id it beats a snapshot of its time', snapshot(100, { ts: 1_000_300 }), at([null, 90])],
    ['and loses to a later one', at([null, 90]), snapshot(200, { ts: 1_030_000 })],
    ['LSNs above 2^53 stay apart', at([1, '9007199254740992']), at([1, '9007199254740993'])],
    ['a later epoch beats any LSN', at([900, 901]), at([1, 2], { epoch: 1 })],
    ['versions compare as numbers', version(9), version('10')],
    ['or as times', version('2026-01-01T12:00:00+02:00'), version('2026-01-01T10:00:00.5Z')],
    ['a delete wins within a version', version(3), version(3, { __deleted: true })],
  ])('%s', (_, earlier, later) => {
    expect(comparePositions(earlier, later)).toBeLessThan(0);
    expect(comparePositions(later, earlier)).toBeGreaterThan(0);
  });
});
