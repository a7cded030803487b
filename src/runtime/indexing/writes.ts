import type { BadInput } from '../../common/errors.js';
import type { DocumentWrite } from '../../store/commit.js';
import type { DocumentContent } from '../../store/documents.js';
import type { PipelineState } from '../../store/state.js';
import { writeDocument } from '../documents/document.js';
import { renderer } from '../documents/render.js';
import { knownColumns, metadataOf, stateOf } from '../documents/row.js';
import type { ChunkPlanner, VectorCache } from './chunk-planner.js';
import type { Entry } from './workspace.js';

export interface PlannedWrite extends DocumentWrite {
  refusal?: BadInput;
  reused: number;
}

/**
 * The writes that bring the store in line with the entries, in every generation. An entry that did not change
 * is skipped unless it is among `revisit`, whose refused text also gets another try.
 */
export async function planWrites(
  entries: Entry[],
  revisit: ReadonlySet<string>,
  { shape, generations }: PipelineState,
  planner: ChunkPlanner,
  cache: VectorCache,
): Promise<PlannedWrite[]> {
  const due = entries.flatMap((entry) => {
    const { id, table, key, stored, document } = entry;
    const text = writeDocument(document);
    if (stored?.merge === text.merge && !revisit.has(id)) return [];

    const { row } = document;
    const columns = knownColumns(row);
    const metadata = metadataOf(row, shape.metadata);
    const content: DocumentContent = {
      table,
      key,
      state: stateOf(row),
      ...text,
      metadata: JSON.stringify(metadata),
      indexed: {},
    };
    const write: PlannedWrite = { id, expected: stored?.revision, content, metadata, chunks: [], reused: 0 };
    return [{ write, columns, stored }];
  });

  for (const generation of generations) {
    const render = renderer(generation.recipe.template, shape.key);
    const rendered = due.map(({ write, columns, stored }) => ({
      retry: revisit.has(write.id),
      text: render(columns),
      before: stored?.indexed[generation.number],
    }));
    const plans = await planner.plan(generation, rendered, cache);
    plans.forEach(({ indexed, changes, refusal, reused }, index) => {
      const { write } = due[index] as (typeof due)[number];
      write.chunks.push(changes);
      write.reused += reused;
      if (indexed) write.content.indexed[generation.number] = indexed;
      if (indexed?.refused.length) write.content.state = 'incomplete';
      write.refusal ??= refusal;
    });
  }
  return due.map(({ write }) => write);
}
