import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../test/rig/system.js';

export const TABLE = 'CREATE TABLE products (id bigint PRIMARY KEY, body text NOT NULL, stock int NOT NULL)';
export const TOPIC = 'shop.public.products';
const COLUMNS = Object.entries({ id: 'int64', body: 'string', stock: 'int32' }).map(([field, type]) => ({
  type,
  optional: false,
  field,
}));

// A captured message lends its headers and schema, since the operator's Debezium sends those with every event.
const captures = readFileSync(join(ROOT, 'test/fixtures/debezium/tour-envelope-with-schema.jsonl'), 'utf8');
const capture = JSON.parse(captures.split('\n').find((line) => line.includes(`"topic":"${TOPIC}"`)));
const { schema, payload } = JSON.parse(capture.body);
for (const part of schema.fields) if (['before', 'after'].includes(part.field)) part.fields = COLUMNS;

let lsn = payload.source.lsn;

/** Publishes each row as a change that is later than all before it, and waits for the broker's confirms. */
export async function publish({ channel, exchange }, op: 'c' | 'u', rows) {
  for (const [at, after] of rows.entries()) {
    const sequence = JSON.stringify([String(lsn), String((lsn += 1000))]);
    const source = { ...payload.source, snapshot: 'false', sequence, lsn };
    const body = Buffer.from(JSON.stringify({ schema, payload: { ...payload, after, source, op } }));
    channel.publish(exchange, TOPIC, body, { persistent: true, headers: capture.headers });
    if (at % 1000 === 999) await channel.waitForConfirms();
  }
  await channel.waitForConfirms();
}
