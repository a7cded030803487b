import { RecordId, Surreal } from 'surrealdb';
import { WebSocket } from 'ws';
import { timed } from '../../report.js';
import { defineProductLayout, defineSingleLayout, SINGLE_TABLE, verify } from '../layouts.js';
import { embed } from '../provider/client.js';
import { defer } from '../scope.js';
import { startStoreMeter } from '../usage.js';

const [BATCH, IN_FLIGHT] = [64, 4];

const toBatches = (items) =>
  Array.from({ length: Math.ceil(items.length / BATCH) }, (_, at) =>
    items.slice(at * BATCH, (at + 1) * BATCH),
  );

/** What the product stored, for each of the layout's tables. All sort by document, so their batches line up. */
export async function readRecords({ db }, { tables }) {
  const records = [];
  for (const table of tables) records.push((await db.query(`SELECT * FROM ${table}`))[0]);
  return records;
}

/** Inserts the very records that the product stored, under its schema. */
export async function insertSameRecords(environment, records) {
  const layout = await defineProductLayout(environment);
  const [documents] = layout.tables;
  // The tables of this environment have another prefix.
  const moved = (table) => (record) => ({
    ...record,
    id: new RecordId(table, record.id.id),
    ...(record.document && { document: new RecordId(documents, record.document.id) }),
  });
  return insert(
    environment,
    layout,
    layout.tables.map((table, at) => records[at].map(moved(table))),
  );
}

/** Inserts one record for each row, with its text and vector. */
export async function insertSingleTable(environment, rows) {
  const records = [];
  for (const batch of toBatches(rows)) {
    const vectors = await embed(
      environment.provider.url,
      batch.map(({ body }) => body),
    );
    for (const [at, { id, body: text, stock }] of batch.entries())
      records.push({ id: new RecordId(SINGLE_TABLE, id), text, stock, embedding: vectors[at] });
  }
  return insert(environment, await defineSingleLayout(environment), [records]);
}

/** Only the writing is timed: one transaction to a batch, of records that lie ready in memory. */
async function insert({ db, access }, layout, records) {
  const { url, namespace, database, credentials: authentication } = access;
  const client = new Surreal({ websocketImpl: WebSocket });
  await client.connect(url, { namespace, database, authentication, reconnect: false });
  defer(() => client.close());
  const inserts = layout.tables.map((table) => `INSERT INTO ${table} $${table} RETURN NONE;`);
  const batches = records.map(toBatches);
  let next = 0;
  async function writer() {
    for (let at; (at = next++) < batches[0].length;) {
      const bindings = Object.fromEntries(layout.tables.map((table, index) => [table, batches[index][at]]));
      await client.query(`BEGIN; ${inserts.join('')} COMMIT;`, bindings);
    }
  }
  const stopMeter = startStoreMeter(records[0].length);
  const { ms } = await timed(() => Promise.all(Array.from({ length: IN_FLIGHT }, writer)));
  const used = stopMeter();
  await verify(db, layout, records[0].length);
  return { rate: (records[0].length * 1000) / ms, ...used };
}
