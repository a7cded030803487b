import { expect, test } from 'vitest';
import { deserializeDocument, serializeDocument } from '../../../src/indexing/documents/document.js';
import { Merger, applyTruncate } from '../../../src/indexing/documents/merge.js';
import { getKnownColumns, getRowState, type Row } from '../../../src/indexing/events/row.js';
import { createMessageDecoder } from '../../../src/indexing/events/decode-message.js';
import { captureMessages } from '../../support/captures.js';
import { generateHistory } from '../../support/history.js';
import { change, keyChange, UNCHANGED } from '../../support/messages.js';
import { buildPipeline } from '../../support/pipeline.js';
import { createRandom } from '../../support/random.js';

const isComplete = (row: Row) => getRowState(row) !== 'incomplete';

const decoders = new Map(
  [['id'], ['region', 'id']].map((key) => [
    key.join(),
    createMessageDecoder(buildPipeline({ document: { key } }).spec),
  ]),
);

/** The live rows after the messages, through the merge and the stored form, without a store. */
async function merged(messages, key = ['id']) {
  const stored = new Map();
  const truncates = [];
  const settle = (table, document) =>
    truncates
      .filter((mark) => mark.table === table)
      .reduce((held, mark) => applyTruncate(held, mark.position), document);
  const read = ({ table, text }) => settle(table, deserializeDocument(text));
  const documents = {
    get: async ({ id }) => stored.get(id) && read(stored.get(id)),
    set: ({ id, table }, document) =>
      stored.set(id, { table, text: serializeDocument(settle(table, document)) }),
  };
  for (const message of messages) {
    const event = decoders.get(key.join())(message, { epoch: 0 });
    if (event instanceof Error) throw event;
    if (event.kind === 'truncate') truncates.push(event);
    if (event.kind === 'change') await new Merger(documents, key).apply(event);
  }
  const rows = [...stored]
    .sort()
    .map(([, held]) => ({ table: held.table.split('.').at(-1), row: read(held).row }));
  return rows
    .filter(({ row }) => row.live)
    .map(({ table, row }) => ({
      table,
      columns: Object.fromEntries(getKnownColumns(row)),
      ...(!isComplete(row) && { incomplete: true }),
    }));
}

const byKey = (rows) => Object.fromEntries(rows.map((row) => [`${row.table}/${row.columns.id}`, row]));
const permutations = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item, at) => permutations(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));

test('generated histories give their tables, in any order and with duplicates', async () => {
  for (let seed = 0; seed < 600; seed++) {
    const random = createRandom(seed);
    const { messages, rows } = generateHistory(random);
    expect(byKey(await merged(random.scrambled(messages), ['region', 'id'])), `seed ${seed}`).toEqual(
      byKey(rows),
    );
  }
});

test('where a vacated key is used again, a value is right or reported as unknown, and in order always right', async () => {
  let unknown = 0;
  for (let seed = 0; seed < 600; seed++) {
    const random = createRandom(seed);
    const { messages, rows } = generateHistory(random, { reuseMovedKeys: true });
    expect(byKey(await merged(messages, ['region', 'id'])), `seed ${seed}`).toEqual(byKey(rows));

    const found = byKey(await merged(random.scrambled(messages), ['region', 'id']));
    const expected = byKey(rows);
    for (const name of Object.keys(expected).filter((key) => found[key]?.incomplete)) {
      expected[name] = {
        ...expected[name],
        columns: { ...expected[name].columns, body: undefined },
        incomplete: true,
      };
      unknown++;
    }
    expect(found, `seed ${seed}`).toEqual(expected);
  }
  expect(unknown).toBeGreaterThan(0);
});

test.each([
  {
    name: 'two key changes, onto a key with a past of its own',
    messages: [
      change('c', 10, { id: 1, body: 'mine' }),
      change('d', 20, { id: 3 }),
      ...keyChange(30, { id: 1 }, { id: 2 }, { body: UNCHANGED }),
      ...keyChange(40, { id: 2 }, { id: 3 }, { body: UNCHANGED }),
    ],
    rows: [{ columns: { id: 3, body: 'mine' } }],
  },
  {
    name: 'a placeholder takes nothing from a deleted row',
    messages: [
      change('c', 10, { id: 1, body: 'old' }),
      change('d', 20, { id: 1 }),
      change('u', 40, { id: 1, body: UNCHANGED }),
    ],
    rows: [{ columns: { id: 1 }, incomplete: true }],
  },
  {
    name: 'a dropped column is gone, and a new one is there',
    messages: [
      change('c', 10, { id: 1, old: 1, body: 'b' }),
      change('u', 20, { id: 1, body: UNCHANGED, added: 2 }),
    ],
    rows: [{ columns: { id: 1, body: 'b', added: 2 } }],
  },
  {
    name: 'an update that changes the key leaves no old document',
    messages: [
      change('c', 10, { id: 1, body: 'b' }),
      change('u', 20, { id: 2, body: UNCHANGED }, { before: { id: 1 } }),
    ],
    rows: [{ columns: { id: 2, body: 'b' } }],
  },
])('in every order: $name', async ({ messages, rows }) => {
  for (const order of permutations(messages))
    expect(await merged(order)).toEqual(rows.map((row) => ({ table: 'items', ...row })));
});

test('prefixes of the churn capture give in any order what they give in order', async () => {
  const messages = captureMessages('churn.jsonl.gz');
  // 294 and 1352 end on the first transaction after a snapshot.
  for (const length of [294, 300, 420, 700, 1100, 1352, 1360]) {
    const prefix = messages.slice(0, length);
    const expected = new Map();
    // The capture's own order is the truth, once the redelivered events are left out.
    const seen = new Set();
    for (const { op, before, after, source } of prefix
      .filter(({ body }) => body)
      .map(({ body }) => JSON.parse(body))) {
      if (source.table !== 'articles' || (op !== 'r' && seen.has(source.lsn))) continue;
      if (op !== 'r') seen.add(source.lsn);
      if (op === 'd') expected.delete(before.id);
      else
        expected.set(after.id, {
          ...after,
          body: after.body === UNCHANGED ? expected.get(after.id).body : after.body,
        });
    }
    const found = (await merged(createRandom(length).scrambled(prefix))).filter(
      ({ table }) => table === 'articles',
    );
    expect(new Map(found.map(({ columns }) => [columns.id, columns])), `${length} messages`).toEqual(
      expected,
    );
  }
});
