import { expect, inject, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { parsePipeline } from '../../src/api/validate.js';
import { formatProperties } from '../../src/debezium/settings.js';
import { startMariaDB } from '../rig/mariadb.js';
import { until } from '../rig/system.js';
import { jsonLines, project, startRagctl } from '../support/cli.js';
import { buildPipeline } from '../support/pipeline.js';
import { database, debezium } from '../support/postgres.js';
import { ownExchange, declareQueue } from '../support/queue.js';
import { createRandom } from '../support/random.js';
import { exported, preparedRuntime, take } from '../support/runtime.js';
import { itemsTable } from '../support/writer.js';

/** Takes messages off the queue until one has that text. */
async function messagesUntil(queue, text: string, engine) {
  const messages = [];
  await until(
    text,
    async () => {
      for (let got; (got = await queue.channel.get(queue.queue, { noAck: true }));)
        messages.push({
          routingKey: got.fields.routingKey,
          headers: got.properties.headers,
          body: got.content.toString(),
        });
      return messages.some(({ body }) => body.includes(text)) || !engine.running();
    },
    120_000,
  );
  return messages;
}

function toLoginVariables(prefix: string, url: string) {
  const { hostname, port, username, password } = new URL(url);
  const values = { HOST: hostname, PORT: port, USER: username, PASSWORD: decodeURIComponent(password) };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`${prefix}_${name}`, value]));
}

const FLATTEN = {
  transforms: 'flat',
  'transforms.flat.type': 'io.debezium.transforms.ExtractNewRecordState',
  'transforms.flat.delete.tombstone.handling.mode': 'rewrite',
  'transforms.flat.replace.null.with.default': false,
  'transforms.flat.add.fields': 'op,sequence,snapshot,source.ts_ms',
};

test.each([
  ['envelopes', {}],
  ['flattened rows', FLATTEN],
  ['CloudEvents', { 'format.value': 'cloudevents', 'format.value.json.replace.null.with.default': false }],
])('the printed configuration works, and its %s give the table in any order', async (_, changes) => {
  const source = await database(itemsTable(60));
  const rabbitmq = { ...ownExchange(), routingKeys: ['shop.public.items'] };
  const { resource, folder, write, ragctl } = project({
    source: { rabbitmq },
    document: { template: '{{title}}', exclude: ['note'] },
  });
  const queue = await declareQueue(parsePipeline(resource));
  const { stdout } = await startRagctl(['debezium-config', '-f', `${folder}/pipeline.yaml`]).done;
  const env = {
    ...toLoginVariables('POSTGRES', source.url),
    POSTGRES_DB: source.name,
    ...toLoginVariables('RABBITMQ', inject('rabbitmqUrl')),
  };
  const engine = await debezium(
    () => ({ 'application.properties': stdout + formatProperties(changes) }),
    env,
  );

  const messages = await messagesUntil(queue, 'item 60', engine);
  for (const statement of [
    "UPDATE items SET title = 'first' WHERE id < 10",
    "UPDATE items SET title = 'second', price = NULL WHERE id < 5",
    'UPDATE items SET id = 500 WHERE id = 50',
    'DELETE FROM items WHERE id IN (2, 20)',
    "INSERT INTO items VALUES (2, 'the end')",
  ])
    await source.sql(statement);
  messages.push(...(await messagesUntil(queue, 'the end', engine)));

  const lines = createRandom(1)
    .scrambled(messages)
    .map(({ routingKey: topic, ...rest }) => JSON.stringify({ topic, ...rest }));
  expect(
    await ragctl('run', ['--input-format', 'messages', '--input', write('all.jsonl', lines.join('\n'))]),
  ).toMatchObject({ status: 0 });
  const verify = (...args) =>
    ragctl('verify', ['--table', 'items', '--settle', '0', ...args], { RAG_POSTGRES_URL: source.url });
  expect(await verify()).toMatchObject({
    status: 0,
    stdout: 'Compared 59 rows with 59 documents. The index matches the table.\n',
  });

  await source.sql("UPDATE items SET title = 'unheard' WHERE id = 1; DELETE FROM items WHERE id = 3");
  const drifted = await verify('-o', 'json');
  expect([drifted.status, jsonLines(drifted.stdout)]).toMatchObject([
    1,
    [
      { kind: 'stale', id: '1' },
      { kind: 'orphaned', id: '3' },
      { type: 'summary', stale: 1 },
    ],
  ]);
});

test("MariaDB's binlog gives its table in any order, across files, and schema changes are passed over", async () => {
  const maria = await startMariaDB();
  onTestFinished(maria.stop);
  maria.sql(`CREATE DATABASE shop; USE shop; CREATE TABLE items (id int PRIMARY KEY, title text, price decimal(6, 2));
             INSERT INTO items SELECT seq, CONCAT('item ', seq), seq / 4 FROM seq_1_to_20;`);
  const pipeline = buildPipeline({ source: { rabbitmq: ownExchange() } });
  const [queue, broker] = [await declareQueue(pipeline), new URL(inject('rabbitmqUrl'))];
  const connection = {
    host: broker.hostname,
    port: broker.port,
    username: broker.username,
    password: broker.password,
  };
  const source = {
    'connector.class': 'io.debezium.connector.mariadb.MariaDbConnector',
    'database.hostname': '127.0.0.1',
    'database.port': maria.port,
    'database.user': 'rag',
    'database.password': maria.password,
    'database.server.id': 2,
    'database.include.list': 'shop',
    'topic.prefix': 'maria',
    'offset.storage.file.filename': 'offsets',
    'schema.history.internal': 'io.debezium.storage.file.history.FileSchemaHistory',
    'schema.history.internal.file.filename': 'history',
  };
  const under = (prefix, settings) =>
    formatProperties(
      Object.fromEntries(Object.entries(settings).map(([name, value]) => [prefix + name, value])),
    );
  const sink = under('sink.', {
    type: 'rabbitmq',
    'rabbitmq.exchange': queue.exchange,
    'rabbitmq.routingKey.source': 'topic',
  });
  const engine = await debezium(() => ({
    'application.properties':
      sink + under('sink.rabbitmq.connection.', connection) + under('source.', source),
  }));

  const messages = await messagesUntil(queue, 'item 20', engine);
  maria.sql(`USE shop; UPDATE items SET title = 'first'; UPDATE items SET id = id - 1 WHERE id < 6 ORDER BY id;
             FLUSH BINARY LOGS; UPDATE items SET title = 'second' WHERE id % 2 = 0; ALTER TABLE items ADD extra int;
             DELETE FROM items WHERE id > 15; INSERT INTO items VALUES (20, 'the end', 1, NULL);`);
  messages.push(...(await messagesUntil(queue, 'the end', engine)));

  const runtime = await preparedRuntime(pipeline);
  const results = [];
  for (const message of createRandom(2).scrambled(messages))
    results.push((await take(runtime, [message]))[0].result);
  expect(results).toContain('schema-change');
  expect(results).not.toContain('rejected');
  const rows = (await exported(runtime)).map(
    ({ table, columns: { id, title, price } }) => `${table} ${id} ${title} ${price.toFixed(2)}\n`,
  );
  expect(rows.join('')).toBe(
    maria.sql("SELECT CONCAT_WS(' ', 'maria.shop.items', id, title, price) FROM shop.items ORDER BY id"),
  );
});

test('init writes a manifest for a table, and warns of what the user lacks', async () => {
  const source =
    await database(`CREATE TABLE "Help_Pages" (slug text PRIMARY KEY, body text, title text, lang text, views int, password_hash text, icon bytea);
    INSERT INTO "Help_Pages" VALUES ('a', 'How to reset a router by hand', 'Reset', 'en', 1), ('b', 'How to find the serial number', 'Serial', 'en', 2)`);
  await source.admin(`ALTER ROLE ${source.name} NOREPLICATION`);
  const init = (table) =>
    startRagctl(['init', '--table', table], { env: { RAG_POSTGRES_URL: source.url } }).done;
  const { stdout, stderr } = await init('Help_Pages');
  expect(parse(stdout)).toMatchObject({
    metadata: { name: 'help-pages' },
    spec: {
      source: { postgres: { table: 'public.Help_Pages' } },
      document: {
        key: ['slug'],
        template: '{{title}}\n\n{{body}}',
        metadata: ['lang', 'views'],
        exclude: ['password_hash'],
      },
    },
  });
  expect(stderr).toContain('REPLICATION;');
  expect(await init('help_pages')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('letter case counts'),
  });
});
