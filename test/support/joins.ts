import { expect } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { finishJoining } from '../../src/runtime/files/finish-indexing.js';
import { createSummaryReader } from '../../src/runtime/index-summary.js';
import { captureLines } from './captures.js';
import { finish } from './generations.js';
import { merged } from './merged.js';
import { change } from './messages.js';
import { buildResource, mistral } from './pipeline.js';
import { exported, preparedRuntime, take } from './runtime.js';

export { SHOP } from './shop-manifest.js';

/** That exported documents are PostgreSQL's own join at the end of that capture. */
export function expectShopDocuments(documents) {
  const shown = documents.map(({ columns: { id, title, body, brand, reviews, tags } }) => ({
    id,
    title,
    body,
    brand,
    reviews,
    tags,
  }));
  expect(shown).toEqual(captureLines('joins-documents.jsonl').map((line) => JSON.parse(line)));
  expect(documents.filter((document) => document.incomplete)).toEqual([]);
}

/** Works off the touches, and embeds nothing. */
export const join = (runtime) => finishJoining(runtime, new AbortController().signal);

export const readColumns = async (runtime) => (await exported(runtime)).map(({ columns }) => columns);

/**
 * A pipeline with relations. `write(op, table, row)` gives a change with the next position, `send` takes in rows by
 * table as one batch, and `edit` starts a replica whose spec has the changes, in which undefined removes a field.
 */
export async function related(document, spec = {}) {
  const provider = await mistral();
  const resource = buildResource({
    document,
    embedding: { ...provider.embedding, model: 'tiny-8' },
    ...spec,
  });
  async function edit(changes = {}, options = {}) {
    const edited = { ...resource, spec: JSON.parse(JSON.stringify(merged(resource.spec, changes))) };
    const replica = await preparedRuntime(parsePipeline(edited), options);
    // On a busy machine one reader would find counting slow, and give its last counts again.
    const summary = () => createSummaryReader(replica.pipeline, replica.store, replica.states)();
    return Object.assign(replica, { summary });
  }
  const runtime = await edit();
  let lsn = 0;
  const write = (op: string, table: string, row, options = {}) =>
    change(op, (lsn += 10), row, { table, ...options });
  const send = (tables: Record<string, object[]>, op = 'u', replica = runtime) =>
    take(
      replica,
      Object.entries(tables).flatMap(([table, rows]) => rows.map((row) => write(op, table, row))),
    );
  async function load(tables) {
    await send(tables, 'c');
    await finish(runtime);
    provider.texts.length = provider.requests.length = 0;
  }
  return { provider, runtime, edit, write, send, load };
}
