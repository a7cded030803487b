import fc from 'fast-check';
import { parse, stringify } from 'lossless-json';
import { expect, test } from 'vitest';
import { BadInput, catchBadInput } from '../../../src/common/errors.js';
import { parseJson, readJson, writeJson } from '../../../src/common/json.js';
import { ExactNumber, parseNumber } from '../../../src/common/numbers.js';
import { deserializeDocument, serializeDocument } from '../../../src/indexing/documents/document.js';
import { createMessageDecoder } from '../../../src/indexing/events/decode-message.js';
import { CAPTURES, captureMessages } from '../../support/captures.js';
import {
  damaged,
  guardPrototypes,
  hostileText,
  jsonText,
  objectJson,
  runs,
  scalarJson,
} from '../../support/fuzz.js';
import { buildPipeline } from '../../support/pipeline.js';

guardPrototypes();

const TYPES = 'text integer decimal boolean date timestamp timestampMillis json'.split(' ');
const types = { ...CAPTURES[0].types, ...Object.fromEntries(TYPES.map((type) => [type, type])) };
const decoders = ['debezium', 'json'].flatMap((format) =>
  [{}, { versionColumn: 'version' }].flatMap((source) =>
    [{}, types].map((types) =>
      createMessageDecoder(buildPipeline({ source: { format, ...source }, document: { types } }).spec),
    ),
  ),
);

const WORDS =
  'id version op source before after schema payload fields field name scale value lsn sequence table __deleted __table __op __lsn specversion iodebeziumop data';
const name = fc.oneof(fc.constantFrom(...WORDS.split(' '), ...TYPES), hostileText);
const json = jsonText(name);

const headers = fc.dictionary(
  fc.constantFrom(
    '__debezium.newkey',
    '__debezium.oldkey',
    '__debezium.context.runId',
    'x-rag-table',
    'x-rag-reason',
  ),
  fc.oneof(
    json,
    scalarJson.map((id) => `{"id":${id}}`),
    json.map((text) => Buffer.from(text)),
    // AMQP has tables, lists and doubles too.
    fc.record({ id: fc.oneof(fc.double(), fc.anything({ maxDepth: 1 }), fc.constant(Buffer.from('x'))) }),
    fc.anything({ maxDepth: 2 }),
  ),
  { maxKeys: 3 },
);

/** Decodes in every configuration, and gives the number of changes that came of it. */
function check(message): number {
  const events = decoders.map((decode) => decode(message, { epoch: 0, arrival: { turn: 1, index: 1 } }));
  const changes = events.filter((event) => !(event instanceof BadInput) && event.kind === 'change');
  for (const { key, row, position, move } of changes) {
    const moves = move ? [{ position, to: move.to.values }] : [];
    const text = serializeDocument({ row, moves, earliest: row.rank });
    const read = deserializeDocument(text);
    expect(serializeDocument(read)).toEqual(text);
    expect([...read.row.cells.keys()].sort()).toEqual([...row.cells.keys()].sort());
    expect(read.moves.flatMap(({ to }) => to)).not.toContain(null);
    expect(key.table.isWellFormed()).toBe(true);
  }
  return changes.length;
}

function fuzz(bodies, count: number): number {
  let changes = 0;
  const property = fc.property(bodies, headers, hostileText, (body, headers, routingKey) => {
    changes += check({ routingKey, body, headers });
  });
  fc.assert(property, runs(count));
  return changes;
}

test('JSON is read as another exact parser reads it', () => {
  const other = (text) =>
    parse(text, null, {
      parseNumber: (numeral) => parseNumber(numeral) ?? new ExactNumber(numeral),
      onDuplicateKey: ({ newValue }) => newValue,
    });
  // That parser takes [] and {} for the same value of a repeated name.
  const texts = damaged(json).map((bytes) => bytes.toString().replaceAll('[]', '[0]'));
  const property = fc.property(texts, (text) => {
    const value = catchBadInput(() => parseJson(text));
    if (value instanceof BadInput) return void expect(() => JSON.parse(text)).toThrow(value.detail);
    expect(JSON.stringify(value)).toBe(JSON.stringify(other(text)));
    expect(writeJson(readJson(writeJson(value)))).toBe(writeJson(value));
  });
  fc.assert(property, runs(2000));
});

test('random bytes and JSON give an event or a refusal', () => {
  fuzz(fc.oneof(fc.uint8Array({ maxLength: 40 }), json, damaged(json)), 600);
});

test('random rows give an event or a refusal', () => {
  const rows = fc
    .tuple(scalarJson, scalarJson, fc.array(fc.tuple(name, json), { maxLength: 3 }))
    .map(([id, version, rest]) => objectJson([['id', id], ['version', version], ...rest]));
  expect(fuzz(rows, 800)).toBeGreaterThan(500);
});

/** Every member of every object and list, as its holder and name. */
function placesIn(value) {
  if (typeof value !== 'object' || value === null || value.isLosslessNumber) return [];
  return Object.keys(value).flatMap((name) => [[value, name], ...placesIn(value[name])]);
}

test.each(CAPTURES)('mutations of $file give an event or a refusal', ({ file }) => {
  const bodies = captureMessages(file).flatMap(({ body }) => (body?.startsWith('{') ? [body] : []));
  const body = fc.nat(bodies.length - 1).map((at) => bodies[at]);
  const edits = fc.array(fc.tuple(fc.nat(), fc.option(json, { nil: undefined })), { maxLength: 4 });
  const mutated = fc.tuple(body, edits).map(([text, edits]) => {
    const value = parse(text);
    const places = placesIn(value);
    for (const [at, replacement] of edits) {
      const [holder, name] = places[at % places.length];
      holder[name] = replacement && { isLosslessNumber: true, toString: () => replacement };
    }
    return stringify(value);
  });
  expect(fuzz(fc.oneof({ weight: 3, arbitrary: mutated }, damaged(body)), 200)).toBeGreaterThan(50);
});
