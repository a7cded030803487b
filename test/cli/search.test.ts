import { expect, test } from 'vitest';
import { project } from '../support/cli.js';

async function setUp() {
  const made = project({
    document: { template: '{{text}}', title: '{{name}}', url: 'https://a.example/{{id}}' },
  });
  const rows = [
    { id: 1, name: 'Trail\nboots', text: `${'Filler words. '.repeat(30)}Dry boots \u001B[2J here` },
    { id: 2, text: 'boots' },
    { id: 3, text: 'stove' },
  ];
  await made.ragctl('run', ['--input', made.write('rows.json', JSON.stringify(rows))]);
  return made;
}

test('search shows the part that matched, as text, and analyze shows the terms', async () => {
  const { ragctl } = await setUp();
  expect((await ragctl('search', ['dry'])).stdout).toMatch(
    / 1\. 1 {2}score .*\n {4}Trail boots <https:\/\/a.example\/1>\n {4}….*Dry boots \\u001b\[2J here\n$/,
  );
  expect((await ragctl('analyze', ['The Cafés'])).stdout).toBe(
    'TOKEN  TERMS\nThe    the    stop word\nCafés  cafe\n\nAs a question: cafe\n',
  );
});

test('eval measures judged questions, and names the lines that it cannot read', async () => {
  const { ragctl, write } = await setUp();
  const lines = '\uFEFF{"text": "boots", "relevant": [1, "3"]}\r\n\r\n{"text": "stove", "relevant": []}\r\n';
  const { stdout, stderr } = await ragctl('eval', ['--queries', write('q.jsonl', lines), '-o', 'json']);
  const second = 1 / Math.log2(3);
  expect(JSON.parse(stdout)).toMatchObject({
    questions: 1,
    results: [{ mode: 'keyword', ndcg: expect.closeTo(second / (1 + second)), recall: 0.5 }],
  });
  expect(stderr).toContain('left out 1 question');
  expect(await ragctl('eval', ['--queries', write('q.jsonl', `${lines}{"text": "a"}`)])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('line 4: "relevant" must be a list'),
  });
});
