import { expect, test } from 'vitest';
import { project, startRagctl } from '../support/cli.js';
import { change } from '../support/messages.js';

const MIB = 2 ** 20;
/** Heap sizes in MiB. */
const [REFUSING, TAKING] = [128, 256];

const heap = (size: number) => ({ NODE_OPTIONS: `--max-old-space-size=${size}` });
const list = (item: string, count: number) => `[${`${item},`.repeat(count - 1)}${item}]`;
const names = (count: number) => Array.from({ length: count }, (_, at) => `c${at}`);
const row = (value: string) => `{"id":2,"v":${value}}`;
const wideRow = (count: number) => ({
  id: 2,
  ...Object.fromEntries(names(count - 1).map((name) => [name, 0])),
});
/** Each fills a chunk of eight tokens. */
const paragraphs = (count: number) =>
  JSON.stringify(Array.from({ length: count }, (_, at) => `w${10_000 + at}`).join('\n\n'));

const document = { template: '{{text}}', metadata: ['tags'], types: { price: 'decimal', more: 'json' } };

/** Each gives a row that is at the limit, or with `over` = 1 just past it. */
const LIMITS = [
  {
    name: 'size',
    // The long numeral takes it off the parser's short path.
    row: (over) => row(`[12345678901234567890,"語${'x'.repeat(16 * MIB - 41 + over)}"]`),
    fault: 'it is over the limit of 16 MiB',
  },
  {
    name: 'nesting',
    row: (over) => row('['.repeat(99 + over) + ']'.repeat(99 + over)),
    fault: 'JSON is nested more than 100 levels deep',
  },
  {
    name: 'columns',
    row: (over) => JSON.stringify(wideRow(16_384 + over)),
    fault: 'it has more than 16,384 columns',
  },
  {
    name: 'values',
    row: (over) => row(list('{}', 2_000_000 - 5 + over)),
    fault: 'it holds more than 2,000,000 values and names',
  },
  {
    name: 'values in a JSON column',
    row: (over) => `{"id":2,"more":"${list('{}', 2_000_000 - 4 + 4 * over)}"}`,
    fault: 'it holds more than 2,000,000 values and names',
  },
  {
    name: 'metadata',
    row: (over) => `{"id":2,"tags":${list('"2026-01-01"', 100_000 + over)}}`,
    fault: 'the lists in its metadata columns have more than 100,000 items',
  },
  {
    name: 'a numeral',
    row: (over) => row('7'.repeat(150_000 + over)),
    fault: 'a number is longer than 150,000 characters',
  },
  {
    name: 'exponents',
    row: (over) => row(list('1e399', 83_886 + over)),
    fault: 'its values, written out, are longer than 33,554,432 characters',
  },
  {
    name: 'decimal scales',
    row: (over) => `{"id":2,"price":${list('{"scale":-399,"value":"AQ=="}', 83_886 + over)}}`,
    fault: 'its values, written out, are longer than 33,554,432 characters',
  },
  {
    name: 'chunks',
    spec: { chunking: { maxTokens: 8, overlapTokens: 0 } },
    row: (over) => `{"id":2,"text":${paragraphs(20_000 + over)}}`,
    fault: 'its text makes more than 20000 chunks',
  },
];

async function run(spec, content: string, size: number, args: string[] = []) {
  const { ragctl, write, exported, search } = project({ document, ...spec });
  const result = await ragctl('run', ['--input', write('input', content), ...args], heap(size));
  return { ...result, exported, search };
}

const amongRows = (line: string) => `{"id":1,"text":"lamp"}\n${line}\n{"id":3,"text":"lamp"}\n`;

async function expectRefusal(running, fault: string, line = 2) {
  const { status, stderr, stdout, search } = await running;
  expect(stderr).toContain(`line ${line}: ${fault}`);
  expect(stdout).toContain('2 applied, 1 rejected');
  expect(status).toBe(1);
  expect((await search('lamp')).map(({ id }) => id)).toEqual(['1', '3']);
}

test.each(LIMITS)('a row just past the limit on $name is refused alone', ({ spec, row, fault }) =>
  expectRefusal(run(spec, amongRows(row(1)), REFUSING), fault),
);

test.each(LIMITS)('a row at the limit on $name is taken', async ({ spec, row }) => {
  const { status, stdout } = await run(spec, amongRows(row(0)), TAKING);
  expect(stdout).toContain('3 applied');
  expect(status).toBe(0);
});

test('a text with no breaks is refused before it is cut up', () =>
  expectRefusal(
    run({}, amongRows(`{"id":2,"text":"${'x'.repeat(15 * MIB)}"}`), REFUSING),
    'its text makes more than 20000 chunks',
  ));

test('a template that repeats a large column is refused before it is rendered', () =>
  expectRefusal(
    run(
      { document: { template: '{{text}} '.repeat(1000) } },
      amongRows(`{"id":2,"text":"${'x'.repeat(MIB)}"}`),
      REFUSING,
    ),
    'its text is longer than 33,554,432 characters',
  ));

test("Debezium's rows have the limit on columns", () => {
  const lines = [{ id: 1, text: 'lamp' }, wideRow(16_385), { ...wideRow(16_383), id: 3, text: 'lamp' }]
    .map((columns) => change('c', 10, columns))
    .map(({ routingKey, body }) => JSON.stringify({ topic: routingKey, body }));
  return expectRefusal(
    run({}, lines.join('\n'), REFUSING, ['--input-format', 'messages']),
    'it has more than 16,384 columns',
  );
});

test.each([
  ['fields', () => ','.repeat(15 * MIB), 'it has more than 16,384 columns'],
  ['bytes', () => 'x'.repeat(16 * MIB), 'it is over the limit of 16 MiB'],
  ['control characters', () => '\u0001'.repeat(6 * MIB), 'its values, written out, are longer than'],
])('a CSV row of too many %s is refused alone', (_, cell, fault) =>
  expectRefusal(run({}, `id,text,v\n1,lamp,\n2,,${cell()}\n3,lamp,\n`, REFUSING), fault, 3),
);

test('a CSV file may be as wide as a spreadsheet, and no wider', async () => {
  const csv = (width) => `id,${names(width - 1).join(',')}\n1${',x'.repeat(width - 1)}\n`;
  const [taken] = await (await run({}, csv(16_384), REFUSING)).exported();
  expect(Object.keys(taken.columns)).toHaveLength(16_384);
  expect((await run({}, csv(16_385), REFUSING)).stderr).toContain('line 1: it has more than 16,384 columns');
});

test('init samples no more of a file than it can hold', async () => {
  const rows = names(150).map((id) => `{"id":"${id}","body":"${'word '.repeat(MIB / 5)}"}\n`);
  const path = project().write('large.jsonl', rows.join(''));
  const { stdout } = await startRagctl(['init', '--input', path], { env: heap(REFUSING) }).done;
  expect(stdout).toContain('{{body}}');
});
