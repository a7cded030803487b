// The bare path, as a process: for each message one embedding call, one write and an ack, and one query to a
// search. It answers the product's routes, so that both sides are timed and probed by the same code.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { connect } from 'amqplib';
import { RecordId } from 'surrealdb';
import { Connection } from '../../../src/store/client/connection.js';
import { createServerEndpoint } from '../../../src/store/client/connect-server.js';
import { SINGLE_TABLE } from '../layouts.js';
import { embed } from '../provider/client.js';

const { brokerUrl, queue, access, providerUrl, prefetch, port } = JSON.parse(process.env.BENCH_SETTINGS);
const db = new Connection(createServerEndpoint(access));
await db.query('RETURN true');
const channel = await (await connect(brokerUrl, { noDelay: true })).createChannel();
let applied = 0;

await channel.prefetch(prefetch);
await channel.consume(queue, async (message) => {
  const { id, body: text, stock } = JSON.parse(message.content.toString()).payload.after;
  const [embedding] = await embed(providerUrl, [text]);
  await db.queryWithRetry('UPSERT $id CONTENT $record RETURN NONE', {
    id: new RecordId(SINGLE_TABLE, id),
    record: { text, stock, embedding },
  });
  applied++;
  channel.ack(message);
});

const SEARCH = `SELECT <string> record::id(id) AS id, text, search::score(1) AS score FROM ${SINGLE_TABLE}
                WHERE text @1@ $query ORDER BY score DESC LIMIT 10`;

createServer(async (request, response) => {
  if (request.url === '/readyz') return response.end(JSON.stringify({ ready: true }));
  if (request.url === '/metrics') return response.end(`rag_events_total{outcome="applied"} ${applied}\n`);
  const [hits] = await db.query(SEARCH, { query: (await json(request)).query });
  response.end(JSON.stringify({ hits }));
}).listen(port, '127.0.0.1');
