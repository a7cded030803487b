import fc from 'fast-check';
import { isDeepStrictEqual } from 'node:util';
import { afterEach, expect } from 'vitest';

/** FUZZ_SCALE multiplies the number of runs, and FUZZ_SEED picks other inputs. */
export const runs = (count: number) => ({
  numRuns: Math.ceil(count * Number(process.env.FUZZ_SCALE ?? 1)),
  seed: Number(process.env.FUZZ_SEED ?? 1),
  includeErrorInReport: true,
});

/** Fails any test of the file after which a built-in prototype has changed. */
export function guardPrototypes() {
  const state = () =>
    [Object, Array, String, Function].map(({ prototype }) =>
      Reflect.ownKeys(prototype).map((name) => [name, Object.getOwnPropertyDescriptor(prototype, name)]),
    );
  const before = state();
  afterEach(() => expect(isDeepStrictEqual(state(), before)).toBe(true));
}

/** Text that means something to JavaScript, SurrealQL or a template. */
export const HOSTILE = [
  ...['__proto__', 'constructor', 'prototype', 'toString', 'valueOf', 'toJSON', 'hasOwnProperty', 'length'],
  ...[
    'user:1',
    'user:⟨a⟩',
    'document:[1]',
    'r"user:1"',
    'd"2026-01-01"',
    'NONE',
    'NULL',
    '$operand1',
    '$this',
  ],
  ...[
    '"; REMOVE TABLE x; --',
    "'); DELETE x; /*",
    '`; THROW 1',
    '⟩; DELETE x',
    '<future> { 1 }',
    'a.b[0]',
    '*',
  ],
  ...['or', '$not', '{{id}}', '$&', '\\', '\0', '\u0001', '\u0002', '\n', ' ', '\u{10FFFF}', '\uFFFF', '🥾'],
  '018f3a9e-7c1b-7def-8a3b-1c2d3e4f5a6b',
];

export const hostileText = fc.oneof(
  { weight: 3, arbitrary: fc.constantFrom(...HOSTILE) },
  fc.array(fc.constantFrom(...HOSTILE), { minLength: 2, maxLength: 3 }).map((parts) => parts.join('')),
  fc.string({ unit: 'binary', minLength: 1, maxLength: 8 }),
);

/** JSON numbers as text, of every size. */
export const numeral = fc.oneof(
  fc.stringMatching(/^-?(0|[1-9]\d{0,32})(\.\d{1,32})?([eE][+-]?\d{1,3})?$/, { size: 'medium' }),
  fc.stringMatching(/^-?\d(\.\d)?e-?\d{1,8}$/),
  fc.integer().map(String),
  fc.constantFrom('-0', '1e200', '2e200', '9007199254740992', '9007199254740993', '1e28', '9'.repeat(28)),
);

export const timeText = fc.oneof(
  fc.stringMatching(
    /^(\d{4}|[+-]\d{6})-0[1-9]-[012]\d([T ][01]\d:[0-5]\d(:[0-5]\d(\.\d{1,9})?)?(Z|[+-]\d\d)?)?$/,
  ),
  fc.constantFrom('0000-01-01T00:00+99', '9999-12-31T23:59:59.999999999-99', 'infinity', '+275760-09-13'),
);

const quoted = (text: string) => JSON.stringify(text);

export const scalarJson = fc.oneof(
  numeral,
  fc
    .oneof(hostileText, numeral, timeText, fc.constantFrom('', '\uD800', 'true', 'AQ==', '[1,"2"]'))
    .map(quoted),
  fc.constantFrom('null', 'true', 'false'),
);

export const objectJson = (members: [string, string][]) =>
  `{${members.map(([name, value]) => `${quoted(name)}:${value}`).join(',')}}`;

/** JSON as text, so that it can hold exact numbers and repeated names. */
export const jsonText = (name = hostileText): fc.Arbitrary<string> =>
  fc.letrec<{ value: string }>((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      scalarJson,
      fc.array(tie('value'), { maxLength: 3 }).map((items) => `[${items.join(', ')}]`),
      fc.array(fc.tuple(name, tie('value')), { maxLength: 4 }).map(objectJson),
    ),
  })).value;

const SYNTAX = [...'"\\,;:[]{}\n\r\t-.e0\0', '""', '\uFEFF'].map((text) => Buffer.from(text));
const edit = fc.tuple(
  fc.nat(),
  fc.nat(3),
  fc.oneof(fc.constantFrom(...SYNTAX), fc.uint8Array({ maxLength: 2 })),
);

/** The bytes with a few put in, changed or taken out. */
export const damaged = (sound: fc.Arbitrary<string | Buffer>) =>
  fc.tuple(sound, fc.array(edit, { maxLength: 4 })).map(([content, edits]) =>
    edits.reduce((bytes, [place, removed, added]) => {
      const at = place % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    }, Buffer.from(content)),
  );

/** Filters as JSON text over the columns, most of them sound. */
export function filterJson(columns: string[]): fc.Arbitrary<string> {
  const list = (item, minLength = 0) =>
    fc.array(item, { minLength, maxLength: 3 }).map((items) => `[${items.join(',')}]`);
  const member = (names: string[], value) =>
    fc.tuple(fc.constantFrom(...names), value).map((pair) => objectJson([pair]));
  const test = fc.oneof(
    scalarJson,
    member(['eq', '$ne', 'lt', 'lte', 'gt', 'gte', 'contains', 'icontains'], scalarJson),
    member(['in', 'nin'], list(scalarJson)),
  );
  return fc.letrec<{ filter: string }>((tie) => ({
    filter: fc.oneof(
      { maxDepth: 9 },
      { weight: 8, arbitrary: member(columns, test) },
      { weight: 2, arbitrary: member(['$not'], tie('filter')) },
      { weight: 3, arbitrary: member(['and', '$or'], list(tie('filter'), 1)) },
      jsonText(fc.constantFrom(...columns, 'and', 'not', 'eq', 'in', 'toString')),
    ),
  })).filter;
}
