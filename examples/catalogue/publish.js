// Sends the example catalogue to the pipeline of examples/kubernetes, as any producer of plain documents would.
import { readFileSync } from 'node:fs';
import { connect } from 'amqplib';
import { parse } from 'csv-parse/sync';

const rows = parse(readFileSync(new URL('products.csv', import.meta.url)), { columns: true });
const connection = await connect(process.env.RAG_RABBITMQ_URL ?? 'amqp://rag:first-try@localhost');
const channel = await connection.createConfirmChannel();
for (const row of rows)
  channel.publish('db.events', 'shop.public.products', Buffer.from(JSON.stringify(row)), {
    persistent: true,
  });
await channel.waitForConfirms();
await connection.close();
console.log(`Published ${rows.length} products.`);
