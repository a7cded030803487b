import { expect, onTestFinished, test, vi } from 'vitest';
import { GenerationSearch } from '../../src/search/generation-search.js';
import { revokeWriters } from '../../src/store/coordination/writer-fence.js';
import * as vectorReads from '../../src/store/search/find-nearest-vectors.js';
import { until } from '../rig/system.js';
import { plain } from '../support/messages.js';
import { preparedRuntime, search, take, toIds } from '../support/runtime.js';
import { indexed } from '../support/search.js';

const buildRow = (id, text = `lamp n${id} ${'brass '.repeat(id % 9)}`) => ({
  id,
  text,
  tenant: id % 2 ? 'a' : 'b',
});

/** Holds back the vector index's answers until `release`. */
function stallGraph() {
  const { findNearestByGraph } = vectorReads;
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const graph = vi
    .spyOn(vectorReads, 'findNearestByGraph')
    .mockImplementation((...args) => released.then(() => findNearestByGraph(...args)));
  return { graph, release };
}

test('a pod that holds the index answers while the graph stalls, with every commit and filter', async () => {
  onTestFinished(() => void vi.restoreAllMocks());
  const rows = Array.from({ length: 40 }, (_, id) => buildRow(id));
  const writer = await indexed(rows, { metadata: ['tenant'], search: { exactScanLimit: 1 } });
  const reader = await preparedRuntime(writer.pipeline);
  const ask = (text, options = {}) => search(reader, text, { mode: 'vector', limit: 5, ...options });
  const upkeep = vi.spyOn(GenerationSearch.prototype, 'maintainCache');
  for (let count = 0; count < 50; count++) await ask('lamp', { limit: 1 });
  await Promise.all(upkeep.mock.results.map(({ value }) => value));

  const { graph, release } = stallGraph();
  expect((await ask('lamp n7 brass'))[0].id).toBe((await ask('lamp n7 brass', { exact: true }))[0].id);
  await take(
    writer,
    [buildRow(3, 'oak desk'), buildRow(100, 'oak desk chair'), { id: 9, __deleted: true }].map(plain),
  );
  expect(toIds(await ask('oak desk', { limit: 2 }))).toEqual(['3', '100']);
  expect(toIds(await ask('oak desk', { limit: 2, mode: 'hybrid' })).sort()).toEqual(['100', '3']);
  const scores = async (options) => (await ask('lamp n9 n3', options)).map(({ score }) => score);
  for (const filter of [undefined, { tenant: 'a' }, { tenant: 'b' }])
    expect(await scores({ filter })).toEqual(await scores({ filter, exact: true }));
  expect(graph).toHaveBeenCalledOnce();

  // Without the change log the pod cannot know what it lacks, so it waits for the graph.
  await take(writer, [plain(buildRow(101, 'pine shelf'))]);
  await revokeWriters(writer.store, 'all');
  const waiting = ask('pine shelf');
  await until('a call to the graph', () => graph.mock.calls.length === 2);
  release();
  expect((await waiting)[0].id).toBe('101');
});
