import { expect, inject, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { until } from '../rig/system.js';
import { jsonLines, project, startRagctl } from '../support/cli.js';
import { change, plain } from '../support/messages.js';
import { buildPipeline } from '../support/pipeline.js';
import { ownExchange, declareQueue } from '../support/queue.js';
import { startReplica, untilSettled } from '../support/replica.js';
import { exported } from '../support/runtime.js';

async function setUp(source = {}, document = {}) {
  const { resource, folder, write } = project({ source: { rabbitmq: ownExchange(), ...source }, document });
  const pipeline = parsePipeline(resource);
  function ragctl(words: string, { input = '', args = [] } = {}) {
    const env = { RAG_RABBITMQ_URL: inject('rabbitmqUrl') };
    const { child, done } = startRagctl([...words.split(' '), ...args, '-f', `${folder}/pipeline.yaml`], {
      env,
    });
    child.stdin.end(input);
    return done;
  }
  const queue = await declareQueue(pipeline);
  const dead = (count: number) => until(`${count} dead letters`, async () => (await queue.dead()) === count);
  return { pipeline, queue, write, ragctl, dead };
}

test('dead letters are listed, shown and exported without loss, and purged only after a yes', async () => {
  const { pipeline, queue, write, ragctl, dead } = await setUp();
  const replica = startReplica(pipeline);
  const bytes = Buffer.from([0x7b, 0xff]);
  await queue.publish([
    ...['one\u001B[2J', 'two', bytes].map((body) => ({ routingKey: 'a.b', headers: { kept: 'yes' }, body })),
    change('c', 5, {}),
  ]);
  await dead(4);
  await replica.stop();

  const { groups } = JSON.parse((await ragctl('dlq list -o json')).stdout);
  expect(groups.map(({ reason, count }) => [reason, count])).toEqual([
    ['invalid-json', 2],
    ['invalid-encoding', 1],
    ['invalid-key', 1],
  ]);
  expect((await ragctl('dlq list --contains key')).stdout).toMatch(
    /^REASON.*\ninvalid-key +1 .*the key column "id" is missing.*\n$/,
  );
  expect((await ragctl(`dlq show --id ${groups[1].id}`)).stdout).toMatch(
    /Topic +a\.b\nHeaders +\{"kept":"yes"\}\nBase64 +e\/8=\n$/,
  );
  expect((await ragctl('dlq show --contains one')).stdout).toContain('Body     one\\u001b[2J');
  expect(jsonLines((await ragctl('dlq show --limit 3 -o json')).stdout)).toHaveLength(3);
  const file = (await ragctl('dlq export')).stdout;
  expect(await queue.dead()).toBe(4);

  expect(await ragctl('dlq purge', { input: 'no\n' })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Delete 4 dead letters for good?'),
  });
  expect(await ragctl('dlq purge')).toMatchObject({ status: 1 });
  expect((await ragctl('dlq purge --reason invalid-json', { input: 'y\n' })).stdout).toBe(
    'Purged 2 dead letters.\n',
  );
  expect((await ragctl('dlq purge --yes')).stdout).toBe('Purged 2 dead letters.\n');

  await ragctl('publish --input-format messages --input', { args: [write('dead.jsonl', file)] });
  startReplica(pipeline);
  await dead(4);
  const again = jsonLines((await ragctl('dlq export --reason invalid-encoding')).stdout);
  expect(again).toMatchObject([
    { topic: 'a.b', headers: { kept: 'yes' }, bodyBase64: bytes.toString('base64') },
  ]);
});

test.each([
  ['debezium', (n, row) => change('u', n, row)],
  ['json', (_, row) => plain(row)],
])('a replay of %s reaches this pipeline alone, and undoes nothing newer', async (format, message) => {
  const { pipeline, queue, ragctl, dead } = await setUp(
    { format, tablePerRoutingKey: true },
    { types: { size: 'integer' } },
  );
  const strict = startReplica(pipeline);
  await queue.publish([
    message(10, { id: 1, size: 'old' }),
    message(20, { id: 2, size: 'large' }),
    message(30, { id: 1, size: 3 }),
    { routingKey: 'x', body: 'poison' },
  ]);
  await untilSettled([strict], 4);
  await dead(3);
  await strict.stop();
  const neighbour = await declareQueue(buildPipeline({ source: { rabbitmq: { exchange: queue.exchange } } }));

  pipeline.spec.document.types = {};
  const lenient = startReplica(pipeline);
  expect((await ragctl('dlq replay')).stdout).toContain('Replayed 3 dead letters.');
  await untilSettled([lenient], 3);
  await dead(1);
  expect((await exported(lenient)).map(({ columns }) => columns)).toEqual([
    { id: 1, size: 3 },
    { id: 2, size: 'large' },
  ]);
  expect(await neighbour.ready()).toBe(0);
});

test('a replay that the queue does not take loses nothing', async () => {
  const { queue, ragctl, dead } = await setUp();
  queue.channel.publish(queue.deadLetterExchange, 'x', Buffer.from('kept'));
  await dead(1);
  await queue.channel.deleteQueue(queue.queue);
  expect(await ragctl('dlq replay')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: the queue .* is not there/),
  });
  await dead(1);
});

test('publish sends the sound rows of a file, and names the others', async () => {
  const { pipeline, write, ragctl } = await setUp({ format: 'json' }, { types: { price: 'decimal' } });
  const args = [write('rows.csv', 'ID;Title;Price\n1;Boots;9,50\n2;Stove;dear\n9007199254740993;Tent;\n')];
  expect(await ragctl('publish --input', { args })).toMatchObject({
    status: 1,
    stdout: 'Published 2 messages.\n',
    stderr: expect.stringContaining('line 3: the column "price" is not a number'),
  });
  const replica = startReplica(pipeline);
  await untilSettled([replica], 2);
  expect(await exported(replica)).toMatchObject([
    { columns: { title: 'Boots', price: 9.5 } },
    { id: '9007199254740993' },
  ]);
  expect((await (await setUp()).ragctl('publish --input', { args })).stderr).toContain(
    'rows need spec.source.format json',
  );
});
