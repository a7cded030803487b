import { expect, test } from 'vitest';
import { fixture } from '../support/captures.js';
import { project } from '../support/cli.js';
import { expectShopDocuments, SHOP } from '../support/joins.js';

test("six tables' changes, in order from a file, give PostgreSQL's own join", async () => {
  const { ragctl, exported } = project({ document: SHOP });
  const run = await ragctl('run', ['--input-format', 'messages', '--input', fixture('joins.jsonl.gz')]);
  expect(run).toMatchObject({ status: 0 });
  expectShopDocuments(await exported());
});
