import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { connectTo } from '../rig/postgres.js';
import { createRandom } from './random.js';

/** `items`, in which every fiftieth body is large enough for TOAST. */
export const itemsTable = (rows: number) => `
  CREATE TABLE items (id int PRIMARY KEY, title text NOT NULL, body text, price numeric(8, 2) DEFAULT 5, note text);
  ALTER TABLE items ALTER body SET STORAGE EXTERNAL;
  INSERT INTO items SELECT n, 'item ' || n, CASE WHEN n % 50 = 0 THEN repeat('long ', 450) END, n / 100.0, 'n' FROM generate_series(1, ${rows}) n;
  ANALYZE items`;

/** Inserts, updates, deletes and changes keys in `items` until `stop`, which gives the number of statements. */
export function keepWriting(url: string, rows: number, pauseMs = 10) {
  return keepRunning(url, pauseMs, (random, count) => {
    const id = random.chance(0.2) ? 50 * random.below(rows / 50) : random.below(rows);
    return random.pick([
      `UPDATE items SET title = 'changed ${count}' WHERE id = ${id}`,
      `UPDATE items SET price = NULL WHERE id = ${id}`,
      `UPDATE items SET id = ${rows + 1 + count} WHERE id = ${id}`,
      `DELETE FROM items WHERE id = ${id}`,
      `INSERT INTO items (id, title) VALUES (${id}, 'new ${count}') ON CONFLICT DO NOTHING`,
    ]);
  });
}

/** Runs the statements that `next` gives until `stop`, which gives their number. */
export async function keepRunning(url: string, pauseMs: number, next) {
  const [client, random] = [await connectTo(url), createRandom(7)];
  let [writing, count] = [true, 0];
  const done = (async () => {
    for (; writing; count++, await sleep(pauseMs)) await client.query(next(random, count));
    await client.end();
    return count;
  })();
  const stop = () => ((writing = false), done);
  onTestFinished(() => stop().then(() => {}));
  return { stop };
}
