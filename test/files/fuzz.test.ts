import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BadInput } from '../../src/common/errors.js';
import { parseJson, writeJson } from '../../src/common/json.js';
import { readCsvRecords } from '../../src/files/csv-records.js';
import { readFileEvents } from '../../src/indexing/events/decode-file.js';
import { readJsonRecords } from '../../src/files/read-json.js';
import { isFileFault, splitLines } from '../../src/files/read-text.js';
import { captureLines } from '../support/captures.js';
import {
  damaged,
  guardPrototypes,
  hostileText,
  jsonText,
  numeral,
  objectJson,
  runs,
  timeText,
} from '../support/fuzz.js';
import { buildPipeline, tempFolder } from '../support/pipeline.js';

guardPrototypes();

const { spec } = buildPipeline({
  document: { types: { price: 'decimal', sold: 'date', seen: 'timestamp', more: 'json' } },
});

const cell = fc.oneof(
  hostileText,
  numeral,
  timeText,
  fc.constantFrom('', '1.234,5', '1/2/2026 1:00 pm', '"\n"', 'a,\n",'),
);
const formatCsv = (rows: string[][], delimiter: string) =>
  rows.map((row) => `${row.map((text) => `"${text.replaceAll('"', '""')}"`).join(delimiter)}\n`).join('');
const delimiter = fc.constantFrom(',', ';', '\t', '|');
const table = fc.array(fc.array(cell, { minLength: 3, maxLength: 3 }), { maxLength: 5 });
const column = fc.oneof(fc.constantFrom('price', 'Sold', 'seen', 'more'), hostileText);
const csv = fc
  .tuple(column, column, table, delimiter)
  .map(([a, b, rows, by]) => formatCsv([['id', a, b], ...rows], by));

const objects = fc.array(
  fc.tuple(column, jsonText()).map((member) => objectJson([['id', '1'], member])),
  { minLength: 1, maxLength: 4 },
);
const layout = fc.constantFrom(
  (rows) => rows.join('\n'),
  (rows) => `[${rows.join(',')}]`,
  (rows) => rows.map((row) => `{\n${row.slice(1)}`).join('\n'),
);
const json = fc.tuple(objects, layout).map(([rows, lay]) => lay(rows));
const messages = fc
  .subarray(captureLines('tour-envelope.jsonl').slice(0, 4))
  .map((lines) => lines.join('\n'));

async function all<T>(items: AsyncIterable<T>) {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}

async function* inPieces(text: string, length: number) {
  for (let at = 0; at < text.length; at += length) yield text.slice(at, at + length);
}

test.each([
  ['CSV', csv, 'rows'],
  ['JSON', json, 'rows'],
  ['messages', messages, 'messages'],
])('damaged %s gives events, refusals or one fault for the file', async (_, sound, format) => {
  const path = join(tempFolder(), 'input');
  const content = fc.oneof(
    { weight: 6, arbitrary: damaged(sound) },
    damaged(sound.map((text) => Buffer.from(`\uFEFF${text}`, 'utf16le'))),
    damaged(sound.map((text) => gzipSync(text))),
    fc.uint8Array(),
  );
  const seen = new Set<string>();
  const stamp = () => ({ epoch: 0, arrival: { turn: 1, index: 1 } });
  const property = fc.asyncProperty(content, async (bytes) => {
    writeFileSync(path, bytes);
    const records = await all(readFileEvents(path, spec, { format }, stamp)).catch((error) => {
      if (!isFileFault(error) || /^ERR_/.test(error.code)) throw error;
      return [];
    });
    const lines = records.map(({ line }) => line);
    expect(lines).toEqual(lines.toSorted((a, b) => a - b));
    for (const { value } of records) seen.add(value instanceof BadInput ? 'refusal' : value.kind);
  });
  await fc.assert(property, runs(150));
  expect([...seen]).toEqual(expect.arrayContaining(['change', 'refusal']));
});

const pieceLength = fc.integer({ min: 1, max: 200 });

test('sound CSV is read back, wherever its reads end', async () => {
  const property = fc.asyncProperty(table, delimiter, pieceLength, async (rows, delimiter, length) => {
    const text = formatCsv(rows, delimiter);
    fc.pre(!text.includes('\uFDD0'));
    const records = await all(readCsvRecords(splitLines(inPieces(text, length)), { delimiter, trim: false }));
    expect(records.map(({ value }) => value)).toEqual(rows);
  });
  await fc.assert(property, runs(300));
});

test('sound JSON is read back, in any layout', async () => {
  const property = fc.asyncProperty(objects, layout, pieceLength, async (rows, lay, length) => {
    fc.pre(!lay(rows).includes('\uFDD0'));
    const records = await all(readJsonRecords(inPieces(lay(rows), length)));
    expect(records.map(({ value }) => writeJson(value))).toEqual(
      rows.map((row) => writeJson(parseJson(row))),
    );
  });
  await fc.assert(property, runs(300));
});
