import fc from 'fast-check';
import { CborCodec, DateTime, Decimal, RecordId } from 'surrealdb';
import { expect, test } from 'vitest';
import { catchBadInput } from '../../src/common/errors.js';
import { parseJson } from '../../src/common/json.js';
import { estimateTokens } from '../../src/embedding/tokenizer.js';
import { createMessageParser } from '../../src/indexing/events/parse-message-json.js';
import { FastCborCodec } from '../../src/store/client/cbor-codec.js';

const runs = { seed: 1, numRuns: 2000 };

test("the quick codec's bytes mean what the SDK's do", () => {
  const [quick, plain] = [new FastCborCodec({}), new CborCodec({})];
  const special = fc.constantFrom(
    new RecordId('a', ['b', 'c']),
    new Decimal('1.5'),
    new DateTime(new Date(5)),
    undefined,
  );
  const edges = fc.constantFrom(
    23,
    24,
    255,
    256,
    65_535,
    65_536,
    2 ** 32 - 1,
    2 ** 32,
    -25,
    -(2 ** 32),
    -0,
    '\uD800',
  );
  const values = [
    fc.float(),
    fc.double(),
    fc.integer(),
    fc.string({ unit: 'binary' }),
    fc.boolean(),
    fc.constant(null),
  ];
  const same = (value) =>
    expect(plain.decode(quick.encode(value))).toEqual(plain.decode(plain.encode(value)));
  fc.assert(
    fc.property(fc.anything({ values: [...values, special, edges] }), (value) => void same(value)),
    runs,
  );
  same({ long: 'é'.repeat(2 ** 21), vector: Array.from({ length: 70_000 }, (_, n) => n / 7) });
  same('after the buffer has shrunk');
});

test('the token estimate is that of its definition, on which stored chunks depend', () => {
  function defined(text) {
    const costOf = (piece, first = piece.charCodeAt(0)) =>
      first < 0x800
        ? Math.ceil(piece.length / (first < 0x80 ? 4 : 2))
        : first >= 0xd800 && first < 0xdc00
          ? 3
          : 1;
    const pieces = text.match(/[A-Za-z]+|[\u0080-\u07FF]+|\s+|[^]/gu) ?? [];
    return pieces.reduce((sum, piece) => sum + (piece === ' ' ? 0 : costOf(piece)), 0);
  }
  const unit = fc.oneof(
    fc.constantFrom(...'aZ   \n\t\u00a0\u0085\u2003\ufeffé7.語🥾', '\uD800', '\uDC00'),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
  );
  fc.assert(
    fc.property(
      fc.string({ unit, maxLength: 60, size: 'max' }),
      (text) => estimateTokens(text) === defined(text),
    ),
    runs,
  );
});

test('a message parses to the same, wherever the cut between schema and payload falls', () => {
  const parse = createMessageParser();
  const pieces = fc.constantFrom(
    '{',
    '}',
    '[',
    ']',
    ',',
    '1',
    '"a"',
    '"a":',
    ',"payload":',
    '{"a":1}',
    '9007199254740993',
  );
  const part = fc.oneof(fc.json({ maxDepth: 2 }), fc.string({ unit: pieces, maxLength: 5 }));
  fc.assert(
    fc.property(part, part, (schema, payload) => {
      const text = `{"schema":${schema},"payload":${payload}}`;
      expect(catchBadInput(() => parse(text))).toEqual(catchBadInput(() => parseJson(text)));
    }),
    runs,
  );
});
