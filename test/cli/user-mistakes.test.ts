import { expect, inject, test } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { FOLDER_DOCUMENT } from '../../src/files/documents/document-types.js';
import { project, startRagctl } from '../support/cli.js';
import { writeFiles } from '../support/files.js';
import { change } from '../support/messages.js';
import { ownExchange, declareQueue } from '../support/queue.js';

const CSV = 'id,title,price,email\n1,Trail boots,129.90,ann@example.com\n';
const listStderrLines = ({ stderr }) => stderr.split('\n').filter(Boolean);
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test('run reports each slip once, serves them in its status, and is quiet once they are mended', async () => {
  const { ragctl, start, write, edit } = project({
    document: { template: '{title} {{body}}', types: { prce: 'decimal' }, exclude: ['emial'] },
  });
  const input = ['--input', write('rows.csv', CSV)];
  const server = start('run', [...input, '--serve', '--port', '0']);
  const [, address] = await server.awaitLog(/Serving search at (\S+)\/v1/);
  const { warnings } = await (await fetch(`${address}/v1/status`)).json();
  server.child.kill('SIGTERM');
  expect(listStderrLines(await server.done).filter((line) => line.startsWith('warning'))).toEqual(
    matching(
      /\{title\}.*double braces/,
      /rows.csv: no row has the column "body"/,
      /rows.csv: no row has the column "prce".*did you mean "price"/,
      /rows.csv: no row has the column "emial".*did you mean "email".*leaks/,
      /no document has any text/,
    ),
  );
  expect(warnings.map(({ reason }) => reason)).toEqual([
    'SingleBraces',
    'ColumnMissing',
    'ColumnMissing',
    'ExcludedColumnMissing',
    'NoText',
  ]);

  edit({ document: { template: '{{title}}', types: { price: 'decimal' }, exclude: ['email'] } });
  expect(await ragctl('run', input)).toMatchObject({ status: 0, stderr: 'generation 2 now serves\n' });
});

test('a store that a wrong key left empty takes the right one, and keys saved as floats are reported', async () => {
  const { ragctl, write, edit, exported } = project();
  const input = ['--input', write('a.csv', 'sku,title\n1,boots\n'), write('b.csv', 'sku,title\n1.0,boots\n')];
  expect(await ragctl('run', input)).toMatchObject({ status: 1 });
  edit({ document: { key: ['sku'] } });
  const floats = await ragctl('run', input);
  expect([floats.status, listStderrLines(floats)]).toEqual([0, matching(/b.csv: .*saved as floats/)]);

  edit({ document: { key: ['sku'], types: { sku: 'integer' } } });
  await ragctl('run', ['--input', input[2], '--prune']);
  expect((await exported()).map(({ id }) => id)).toEqual(['1']);
});

test('validate and run say which settings and flags do nothing, and succeed', async () => {
  const { ragctl, write, folder } = project({ source: { deletedColumn: 'is_deleted' } });
  const ignored = /deletedColumn does nothing for Debezium's events/;
  const validated = await startRagctl(['validate', '-f', `${folder}/pipeline.yaml`]).done;
  expect([validated.status, listStderrLines(validated)]).toEqual([0, matching(ignored)]);

  const { routingKey: topic, body } = change('c', 10, { id: 1, title: 'kettle', is_deleted: true });
  const file = write('messages.jsonl', JSON.stringify({ topic, body }));
  const flags = ['--input-format', 'messages', '--date-order', 'dmy', '--wait', '1', '--port', '8080'];
  const ran = await ragctl('run', ['--input', file, ...flags]);
  expect([ran.status, listStderrLines(ran)]).toEqual([
    0,
    matching(
      ignored,
      /--date-order does nothing with --input-format/,
      /--wait does nothing/,
      /--port does nothing/,
    ),
  ]);
});

test('run is quiet about deletedColumn where the rows of a file obey it', async () => {
  const { ragctl, write } = project({ source: { deletedColumn: 'gone' } });
  const file = write('rows.csv', 'id,title,gone\n1,boots,false\n2,socks,true\n');
  expect(await ragctl('run', ['--input', file])).toMatchObject({
    stderr: '',
    stdout: expect.stringContaining('has 1 document'),
  });
});

test('publish sends the documents of a folder, and names the one that it cannot read', async () => {
  const { resource, folder } = project({
    source: { format: 'json', rabbitmq: ownExchange() },
    document: FOLDER_DOCUMENT,
  });
  await declareQueue(parsePipeline(resource));
  const input = writeFiles({ 'a.md': '# Boots', 'b.txt': 'Socks', 'c.docx': 'half saved' });
  const published = await startRagctl(['publish', '-f', `${folder}/pipeline.yaml`, '--input', input], {
    env: { RAG_RABBITMQ_URL: inject('rabbitmqUrl') },
  }).done;
  expect([published.status, published.stdout, listStderrLines(published)]).toEqual([
    1,
    'Published 2 messages.\n',
    matching(/c.docx: this is damaged/),
  ]);
});

test('publish checks its files and flags too', async () => {
  const source = { format: 'json', deletedColumn: 'gone', rabbitmq: ownExchange() };
  const { resource, folder, write } = project({ source, document: { exclude: ['emial'] } });
  await declareQueue(parsePipeline(resource));
  const args = [
    '--input',
    write('rows.csv', CSV.replace('\n1', '\n1.0')),
    '--decimal-mark',
    ',',
    '--context',
    'x',
  ];
  const published = await startRagctl(['publish', '-f', `${folder}/pipeline.yaml`, ...args], {
    env: { RAG_RABBITMQ_URL: inject('rabbitmqUrl') },
  }).done;
  expect([published.status, listStderrLines(published)]).toEqual([
    0,
    matching(/--context does nothing/, /--decimal-mark does nothing/, /"emial".*leaks/, /saved as floats/),
  ]);
});
