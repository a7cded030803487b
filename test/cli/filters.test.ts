import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../rig/system.js';
import { project, startRagctl } from '../support/cli.js';
import { tempFolder } from '../support/pipeline.js';

const listIds = (hits) => hits.map(({ id }) => id);

test('in and nin test the elements of a list', async () => {
  const { write, ragctl, search } = project({
    document: { key: ['id'], template: '{{body}}', metadata: ['tags'] },
    embedding: { provider: 'none' },
  });
  const rows = [
    { id: 1, body: 'note', tags: ['internal', 'billing'] },
    { id: 2, body: 'note', tags: ['public'] },
  ];
  const input = write('rows.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
  expect(await ragctl('run', ['--input', input])).toMatchObject({ status: 0 });
  expect(listIds(await search('note', '--filter', '{"tags":{"in":["billing","public"]}}'))).toEqual([
    '1',
    '2',
  ]);
  expect(listIds(await search('note', '--filter', '{"tags":{"nin":["internal"]}}'))).toEqual(['2']);

  const listed = await ragctl('search', ['--sort', '-tags', '--facet', 'tags', '--offset', '1']);
  expect(listed.stdout).toMatch(
    /^ 2\. 1 .*Counted all 2 .*\ntags: billing \(1\), internal \(1\), public \(1\)\n$/s,
  );
});

test('a store of the first release is right when a search is all that opens it', async () => {
  const cwd = tempFolder();
  execFileSync('tar', ['--extract', '--file', join(ROOT, 'test/fixtures/stores/format-1.tar.gz')], { cwd });
  async function found(filter: string) {
    const args = [
      'search',
      '-f',
      'pipeline.json',
      '--store',
      'store',
      'jacket boots kettle',
      '--mode',
      'keyword',
    ];
    const { stdout } = await startRagctl([...args, '-o', 'json', '--filter', filter], { cwd }).done;
    return listIds(JSON.parse(stdout).hits).sort();
  }
  expect(await found('{"price": {"gt": "-Infinity"}}')).toEqual(['11', '2']);
  expect(await found('{"price": {"nin": ["99.9", null]}}')).toEqual(['2']);
});
