import { appendFileSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { mistralError } from '../rig/embedding-server.js';
import { until } from '../rig/system.js';
import { captureLines, CAPTURES, expectTable, fixture, specOfCapture } from '../support/captures.js';
import { project, startRagctl } from '../support/cli.js';
import { mistral, tempFolder } from '../support/pipeline.js';
import { createRandom } from '../support/random.js';

const document = { template: '{{title}}', metadata: ['price'], types: { price: 'decimal' } };
const CSV = 'id,title,price\n10,leather boots,129.90\n9,gas stove,49\n007,wool socks,\n';
const ids = (items) => items.map(({ id }) => id);

describe.each(CAPTURES)('$file', (capture) => {
  test('gives its table, in order', async () => {
    const { ragctl, exported } = project(specOfCapture(capture));
    expect(
      (await ragctl('run', ['--input-format', 'messages', '--input', fixture(capture.file)])).status,
    ).toBe(0);
    expectTable(await exported(), capture);
  });

  test('gives its table, shuffled with duplicates over two runs', async () => {
    const { ragctl, write, exported } = project(specOfCapture(capture));
    const lines = createRandom(11).scrambled(captureLines(capture.file));
    for (const half of [lines.splice(0, lines.length / 2), lines]) {
      expect(
        (await ragctl('run', ['--input-format', 'messages', '--input', write('half.jsonl', half.join('\n'))]))
          .status,
      ).toBe(0);
    }
    expectTable(await exported(), capture);
  });
});

test('rows are indexed, searched and exported, and a second run embeds nothing', async () => {
  const provider = await mistral();
  const { ragctl, write, search, exported, folder } = project({ document, embedding: provider.embedding });
  const first = await ragctl('run', ['--input', write('rows.csv', CSV)]);
  expect(first).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('The index has 3 documents in 3 chunks.'),
  });
  expect(existsSync(join(folder, 'the store #1', 'manifest'))).toBe(true);

  provider.requests.length = 0;
  expect((await ragctl('run', ['--input', 'rows.csv'])).stdout).toContain('Embedded 0 texts');
  expect(provider.requests).toEqual([]);

  expect(await search('boots', '--limit', '1')).toEqual([
    {
      id: '10',
      score: 2 / 61,
      similarity: expect.closeTo(Math.SQRT1_2, 2),
      keywordScore: expect.any(Number),
      text: 'leather boots',
      metadata: { price: 129.9 },
    },
  ]);
  expect(ids(await search('boots', '--filter', '{"price": {"lt": 100}}'))).toEqual(['9']);
  expect(await exported()).toEqual([
    { id: '9', columns: { id: '9', title: 'gas stove', price: 49 } },
    { id: '10', columns: { id: '10', title: 'leather boots', price: 129.9 } },
    { id: '007', columns: { id: '007', title: 'wool socks', price: null } },
  ]);
});

test('a later run wins, the last of two rows wins with a warning, and --prune removes the rest', async () => {
  const { ragctl, write, exported, search } = project({ document });
  await ragctl('run', ['--input', write('rows.csv', CSV)]);
  const later = write(
    'later.jsonl',
    '{"id":9,"title":"first"}\n{"id":9,"title":"last"}\n{"id":"007","__deleted":true}\n',
  );
  expect(await ragctl('run', ['--input', later])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: .*line 2: duplicate key 9/),
  });
  expect((await exported()).map(({ columns }) => columns.title)).toEqual(['last', 'leather boots']);

  const pruned = await ragctl('run', [
    '--prune',
    '--input',
    write('a.csv', 'id,title\n9,kept'),
    '--input',
    write('b.csv', 'id,title\n1,new'),
  ]);
  expect(pruned.stdout).toContain('1 pruned');
  expect([ids(await exported()), await search('boots')]).toEqual([['1', '9'], []]);
});

test('bad rows are reported by line, the others are indexed, and nothing is pruned', async () => {
  const { ragctl, write, exported } = project({ document });
  await ragctl('run', ['--input', write('rows.csv', CSV)]);
  const { status, stderr } = await ragctl('run', [
    '--prune',
    '--input',
    write('bad.csv', 'id,title,price\n1,fine,1\n10,boots,dear\n2,fine,2\n'),
  ]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/bad.csv: line 3: the column "price" is not a number[^]*nothing was pruned/),
  ]);
  expect(ids(await exported())).toEqual(['1', '2', '9', '10', '007']);
});

test('a wrong key leaves documents pending and says why, and the next run embeds them', async () => {
  const provider = await mistral();
  const { ragctl, write, search } = project({ document, embedding: provider.embedding });
  const failed = await ragctl('run', ['--input', write('rows.csv', CSV)], { MISTRAL_API_KEY: 'hunter2' });
  expect(failed).toMatchObject({ status: 1, stdout: expect.stringContaining('3 pending') });
  expect(failed.stderr).toMatch(/^(?![^]*hunter2)[^]*401: the API key is wrong/);
  expect((await ragctl('run')).status).toBe(0);
  expect(await search('boots', '--mode', 'vector')).toHaveLength(3);
});

test('a short outage is waited out, and a long one given up on', async () => {
  const provider = await mistral();
  const { ragctl, write } = project({ document, embedding: provider.embedding });
  provider.fault = () => mistralError(503, 'Down');
  expect(await ragctl('run', ['--wait', '0', '--input', write('rows.csv', CSV)])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('503'),
  });
  provider.requests.length = 0;
  provider.fault = () => (provider.requests.length <= 5 ? mistralError(503, 'Down') : undefined);
  expect(await ragctl('run')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('3 documents in 3 chunks.'),
  });
});

test('input is indexed as it streams in, and --serve answers until it is stopped', async () => {
  const { start, ragctl } = project({ document, embedding: (await mistral()).embedding });
  const { child, done, awaitLog } = start('run', ['--input', '-', '--serve', '--port', '0']);
  child.stdin.write(CSV);
  await awaitLog(/3 records read, 3 done/);
  child.stdin.end('11,rubber boots,20\n');
  const [, url] = await awaitLog(/Serving search at (\S+)\/v1/);

  const response = await fetch(`${url}/v1/search`, {
    method: 'POST',
    body: '{"query": "boots", "mode": "keyword"}',
  });
  expect(ids((await response.json()).hits).sort()).toEqual(['10', '11']);
  expect((await fetch(`${url}/readyz`)).status).toBe(200);
  expect(await ragctl('export')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('open in another process'),
  });
  child.kill('SIGTERM');
  expect((await done).status).toBe(0);
});

test('a store whose log is torn is mended, and takes no write that it would lose', async () => {
  const { ragctl, write, exported, folder } = project({ document, embedding: { provider: 'none' } });
  await ragctl('run', ['--input', write('first.csv', 'id,title\n1,before')]);
  const logs = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.wal'));
  // The header of a record of 32 bytes, without them.
  appendFileSync(join(folder, logs.sort().at(-1)), Buffer.from([1, 2, 3, 4, 0, 32, 1]));

  const input = ['--input', write('second.csv', 'id,title\n2,after')];
  expect(await ragctl('run', input)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is now mended; run the command again'),
  });
  expect((await ragctl('run', input)).status).toBe(0);
  expect(ids(await exported())).toEqual(['1', '2']);
});

test('a run that is killed loses nothing that the next cannot bring', async () => {
  const provider = await mistral();
  const { start, ragctl, write } = project({ document, embedding: provider.embedding });
  const input = [
    '--input',
    write('many.csv', `id,title\n${Array.from({ length: 1500 }, (_, n) => `${n},row ${n}`).join('\n')}`),
  ];
  provider.fault = () => (provider.texts.length > 700 ? 'hang' : undefined);
  const { child, done } = start('run', input);
  await until('half of the rows', () => provider.texts.length > 700);
  child.kill('SIGKILL');
  await done;
  provider.fault = undefined;
  // The kill may have torn the log, which any command mends.
  await ragctl('export');
  expect((await ragctl('run', input)).stdout).toContain('1,500 documents in 1,500 chunks.');
  expect(provider.texts.length).toBeLessThanOrEqual(1500 + 4 * 64);
});

test("a row's control characters do not reach the terminal", async () => {
  const { ragctl, write, search } = project({ document });
  const title = 'boots \u001B[2J \u009B1m \u202E';
  await ragctl('run', ['--input', write('rows.jsonl', JSON.stringify({ id: '\u001B]0;x', title }))]);
  expect((await ragctl('search', ['boots'])).stdout).toMatch(/^[\n -~]*\\u001b\[2J[\n -~]*$/);
  expect((await search('boots'))[0].text).toBe(title);
});

test('mistakes get one clear message and a failing status', async () => {
  const { ragctl, write, edit } = project({ document });
  async function fails(message, ...call) {
    const { status, stdout, stderr } = await ragctl(...call);
    expect({ status, stdout, stderr }).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
    expect(stderr).not.toContain('    at ');
  }
  await fails('there is no store', 'search', ['boots']);
  await fails('cannot read nowhere.csv', 'run', ['--input', 'nowhere.csv']);
  await fails('--prune needs --input', 'run', ['--prune']);
  await ragctl('run', ['--input', write('rows.csv', CSV)]);
  await fails('--filter is not valid JSON', 'search', ['boots', '--filter', '{']);
  await fails('raise spec.source.epoch', 'run', [
    '--input-format',
    'messages',
    '--input',
    fixture('tour-envelope.jsonl'),
  ]);
  edit({ embedding: { provider: 'mistral' } });
  await fails('MISTRAL_API_KEY is not set', 'run', [], { MISTRAL_API_KEY: '' });
  edit({ chunkng: {} });
  await fails('pipeline.yaml: spec.chunkng: unknown field', 'run');
});

test('--prune also removes the documents of tables from an earlier epoch', async () => {
  const { ragctl, write, edit, exported } = project({ document });
  await ragctl('run', ['--input-format', 'messages', '--input', fixture('tour-envelope.jsonl')]);
  edit({ source: { epoch: 1 } });
  expect((await ragctl('run', ['--prune', '--input', write('rows.csv', CSV)])).stdout).toContain('10 pruned');
  expect(ids(await exported())).toEqual(['9', '10', '007']);
});

test('text that is refused after an outage fails the run, and is named', async () => {
  const provider = await mistral();
  const { ragctl, write } = project({ document, embedding: provider.embedding });
  await ragctl('run', ['--input', write('rows.csv', CSV)], { MISTRAL_API_KEY: 'wrong' });
  expect(await ragctl('search', ['boots', '--mode', 'vector'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('pending'),
  });
  provider.fault = (input) => (input.includes('gas stove') ? mistralError(400, 'Refused') : undefined);
  expect(await ragctl('run')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('the document 9: the embedding model refuses'),
  });
});

test('an unreadable row is not quoted where a column is excluded', async () => {
  const { ragctl, write } = project({ document: { exclude: ['cost'] } });
  const { stderr } = await ragctl('run', [
    '--input',
    write('rows.csv', Buffer.from('id,title,cost\n1,café,hidden', 'latin1')),
  ]);
  expect(stderr).toMatch(/^(?![^]*hidden).*line 2: the text is not UTF-8/);
});

test('the local model sends no telemetry', async () => {
  const { ragctl, write } = project({ embedding: { provider: 'local', model: inject('modelFolder') } });
  // With telemetry on, the runtime keeps a device id and its outbox in the home folder.
  const home = tempFolder();
  const env = { HOME: home, XDG_CACHE_HOME: home, CI: undefined, ORT_DISABLE_TELEMETRY: undefined };
  expect((await ragctl('run', ['--input', write('rows.csv', CSV)], env)).stdout).toContain('3 chunks');
  expect(readdirSync(home)).toEqual([]);
});

test('validate tells what is wrong, and what a cluster would need; status counts a store', async () => {
  const { ragctl, write, folder } = project({ document });
  const validate = (...args) => startRagctl(['validate', '-f', ...args]).done;
  const manifest = join(folder, 'pipeline.yaml');
  expect(await validate(manifest)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('spec.store.surrealdb.url: is required'),
  });
  expect((await validate(manifest, '--cluster')).status).toBe(1);
  expect(await validate('examples/kubernetes/pipeline.yaml', '--cluster')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/is valid.\n$/),
  });
  expect(await validate(write('bad.yaml', 'kind: RagPipeline'))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('metadata: is required'),
  });

  await ragctl('run', ['--input', write('rows.csv', CSV)]);
  expect((await ragctl('status')).stdout).toMatch(/Documents +3\n/);
});
