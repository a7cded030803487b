import { expect, test } from 'vitest';
import { editable, everything, finishBuild, finishUntil } from '../../support/generations.js';

test.each([
  [{}, { action: 'none', generation: 1, work: [] }],
  [{ document: { metadata: ['price'] } }, { action: 'none', addedMetadata: ['price'], work: [] }],
  [{ document: { exclude: ['note'] } }, { action: 'none', purged: ['note'], work: [] }],
  [
    { store: { vectorIndex: { m: 20 } } },
    { action: 'build', work: [{ chunks: 30, embeddedChunks: 0, tokens: 0 }] },
  ],
  [{ chunking: { maxTokens: 20 } }, { action: 'build', changes: ['spec.chunking'], work: [{ chunks: 80 }] }],
  [{ embedding: { model: 'new-24' } }, { generation: 2, work: [{ chunks: 30, embeddedChunks: 30 }] }],
])('the plan for %j changes nothing, and is what then happens', async (changes, expected) => {
  const { provider, first, edit, pipelineWith } = await editable(30);
  const before = await everything(first);
  const plan = await first.planEdit(pipelineWith(changes).spec, { sample: 1000, loadModel: false });
  expect(plan).toMatchObject({ documents: 30, sampled: undefined, ...expected });
  expect([await everything(first), provider.requests]).toEqual([before, []]);

  provider.tokens = 0;
  await finishBuild(await edit(changes));
  const { embeddedChunks = 0, tokens = 0 } = plan.work[0] ?? {};
  expect(provider.texts).toHaveLength(embeddedChunks);
  // The estimate is on the high side, and the probe is not in it.
  expect([provider.tokens <= tokens + 4, provider.tokens >= tokens / 2]).toEqual([true, true]);
});

test('a plan scales a sample up, and knows a build that is under way', async () => {
  const { first, edit, pipelineWith } = await editable(30, { generations: { promotion: 'Manual' } });
  const model = { embedding: { model: 'new-24' } };
  const planFor = (changes, sample = 1000) =>
    first.planEdit(pipelineWith(changes).spec, { sample, loadModel: false });
  expect(await planFor(model, 10)).toMatchObject({ sampled: 10, work: [{ embeddedChunks: 30 }] });
  const runtime = await edit(model);
  await finishUntil(runtime, ({ record }) => record.next.stage === 'merged');
  expect([await planFor(model), await planFor({})]).toMatchObject([
    { action: 'continue', work: [] },
    { action: 'cancel' },
  ]);
  await runtime.lifecycle.promote(undefined);
  expect(await planFor({})).toMatchObject({ action: 'revert', generation: 1, work: [] });
  await expect(planFor({ document: { key: ['title'] } })).rejects.toThrow('another spec.document.key');
});

test('a plan warns of names that no row has, before they empty the index or leak a column', async () => {
  const { first, pipelineWith } = await editable(3);
  const warningsFor = async (document) =>
    (await first.planEdit(pipelineWith({ document }).spec, { sample: 10, loadModel: false })).warnings;
  expect(await warningsFor({ exclude: ['note'] })).toBeUndefined();
  expect(await warningsFor({ template: '{{titel}}', exclude: ['ntoe'] })).toMatchObject([
    { reason: 'ColumnMissing', message: expect.stringContaining('did you mean "title"') },
    { reason: 'ExcludedColumnMissing', message: expect.stringContaining('did you mean "note"') },
  ]);
});
