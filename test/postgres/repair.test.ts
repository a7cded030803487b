import { expect, test } from 'vitest';
import { until } from '../rig/system.js';
import { follow } from '../support/managed-source.js';
import { change } from '../support/messages.js';
import { database } from '../support/postgres.js';
import { exported, toIds, search, take } from '../support/runtime.js';
import { itemsTable } from '../support/writer.js';

const ITEMS = { template: '{{title}} {{body}}', metadata: ['price'] };
const CLEAN = { repaired: 0, remaining: 0 };

test('each kind of damage is named, and repaired', async () => {
  const source = await database(`${itemsTable(250)}; UPDATE items SET note = 'draft' WHERE id > 245`);
  const where = { note: { ne: 'draft' } };
  const { runtime, backfill, verify } = await follow(source, 'items', { ...ITEMS, where });
  await backfill();
  expect(await verify()).toMatchObject({ rows: 250, documents: 245, leftOut: 5, findings: [] });
  const sound = await exported(runtime);

  const { db, tables } = runtime.store;
  const [document, text, vector] = [tables.document, tables.text(1), tables.vector(1)];
  const source9 = { source: { name: runtime.pipeline.metadata.name } };
  await take(runtime, [
    change('c', 10, { id: 9000, title: 'deleted while the slot was lost' }, source9),
    change('c', 10, { id: 9001, title: 'of another table' }, source9),
  ]);
  await db.query(`
    UPDATE ${document} SET \`table\` = 'other' WHERE key = '9001';
    DELETE ${document} WHERE key = '2';
    UPDATE ${document} SET columns = string::replace(columns, 'item 3', 'forged') WHERE key = '3';
    DELETE ${text} WHERE document.key = '4';
    UPDATE ${text} SET text = 'forged' WHERE document.key = '5';
    DELETE ${vector} WHERE document.key = '206';
    UPDATE ${document} SET merge = 'spoilt' WHERE key = '207';
    UPDATE ${document} SET metadata = '{}' WHERE key = '208';
    UPDATE ${document} SET columns = string::replace(columns, '"body":null,', ''),
      merge = string::replace(merge, '"ranks":[]', '"ranks":[["body",["lowest"]]]'), state = 'incomplete' WHERE key = '209';
    UPDATE ${document} SET state = 'leftOut' WHERE key = '210';
    UPDATE ${document} SET state = 'live' WHERE key = '246';
    DELETE ${document} WHERE key = '247';
    CREATE ${text}:['zz', 'abc'] SET text = 'forged';`);

  expect((await verify()).findings).toEqual([
    'incomplete | 209 | lacks body',
    'missing | 2',
    'missing | 247',
    'orphaned | 9000',
    'orphaned | 9001 | it is of another table',
    'orphaned | zz | chunks or a mark with no document',
    'stale | 206 | a vector is missing or extra',
    'stale | 207 | its record cannot be read',
    'stale | 208 | its metadata is not that of its columns',
    'stale | 210 | it is left out, and meets the condition',
    'stale | 246 | it is in the index, and does not meet the condition',
    'stale | 3 | differs in title',
    'stale | 4 | a chunk is missing, altered or extra',
    'stale | 5 | a chunk is missing, altered or extra',
  ]);
  expect(await backfill(false)).toEqual({ repaired: 14, remaining: 0 });
  expect(await exported(runtime)).toEqual(sound);
  expect(await search(runtime, 'forged lost another', { mode: 'keyword' })).toEqual([]);
  expect(toIds(await search(runtime, 'item 206', { mode: 'vector', limit: 20 }))).toContain('206');

  await db.query(`UPDATE ${document} SET merge = 'spoilt' WHERE key = '7'`);
  expect(await backfill()).toEqual(CLEAN);

  await source.sql("INSERT INTO items VALUES (9000, 'back again')");
  await until('a buried row to come back', async () => toIds(await exported(runtime)).includes('9000'));

  // The update does not send the large body of row 250 again.
  await source.sql("UPDATE items SET note = CASE id WHEN 50 THEN 'draft' END WHERE id IN (50, 250)");
  const findLong = async () => toIds(await search(runtime, 'long', { mode: 'keyword' })).sort();
  await until(
    'one row to leave and one to enter',
    async () => (await findLong()).join() === '100,150,200,250',
  );
});

test('a row that can never be indexed remains, and is sent again only once', async () => {
  const source = await database(
    `${itemsTable(3)}; UPDATE items SET note = CASE id WHEN 2 THEN 'none' ELSE '5' END`,
  );
  const { queue, backfill } = await follow(source, 'items', { ...ITEMS, types: { note: 'integer' } });
  expect(await backfill()).toEqual({ repaired: 0, remaining: 1 });
  expect(await queue.dead()).toBe(2);
});
