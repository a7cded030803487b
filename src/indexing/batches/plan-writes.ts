import { isSameModel } from '../../api/recipe.js';
import { BadInput } from '../../common/errors.js';
import type { DocumentWrite } from '../../store/documents/commit-documents.js';
import { type DocumentContent, isLeftOut } from '../../store/documents/document-record.js';
import {
  type Generation,
  getDerivation,
  listStoredMetadata,
} from '../../store/generations/pipeline-state.js';
import { createRowClassifier, toShownRow } from '../documents/condition.js';
import { addRelations, serializeDocument } from '../documents/document.js';
import { loadLabeler } from '../documents/labels.js';
import { loadRenderer } from '../documents/render.js';
import { getKnownColumns, pickMetadata } from '../events/row.js';
import { compareAccess } from './access-change.js';
import {
  BATCH_BYTES,
  BatchTooLarge,
  estimateChunkBytes,
  measureCommit,
  measureRecord,
} from './batch-size.js';
import type { ChunkPlanner, PlanningContext } from './chunk-planner.js';
import {
  type ChunkPlan,
  planOversize,
  planPending,
  planWithoutEmbedding,
  type RenderedDocument,
} from './chunk-plans.js';
import type { WorkingEntry } from './working-set.js';

/** Far below the broker's consumer time-out, however many batches wait for each other. */
const LIVE_TIMEOUT_MS = 120_000;
/** A change of rights may be waiting behind the batch. */
const GUARDED_TIMEOUT_MS = 5000;
/** How long a change that is ready to serve waits for the other generations' models. */
const GRACE_MS = 2000;
/** Longer once the next one is built, since it cannot be promoted while changes keep leaving marks. */
const BUILT_GRACE_MS = 15_000;

/** For `only`. Generations are numbered from 1. */
export const NO_GENERATION = 0;

export interface PlannedWrite extends DocumentWrite {
  entry: WorkingEntry;
  /** One for each generation, the serving one first. */
  plans: ChunkPlan[];
  /** Why the serving generation refused some of its text just now. */
  refusal?: BadInput;
}

export interface WriteContext extends Pick<PlanningContext, 'state' | 'cache' | 'stopwatch'> {
  /** Entries that are written even if they did not change. */
  forced: ReadonlySet<string>;
  /** Those whose refused text gets another try. */
  retried: ReadonlySet<string>;
  /** Those that are left pending if they have no chunks yet. */
  deferred?: ReadonlySet<string>;
  /** Set where no message waits: the one generation to embed for, however long that takes. */
  only?: number;
  /** The metadata columns that say who may see a document. */
  accessColumns: string[];
  /** The batch can be done in parts, so one that is too large throws Oversize. */
  divisible: boolean;
  /** The most that the store takes in one commit. */
  maxBytes: number;
}

interface Draft {
  write: PlannedWrite;
  /** By generation, in the state's order. */
  texts: string[];
}

/**
 * The writes that bring the store in line with the entries, in every generation.
 * Throws Oversize, or for a batch that has no parts BadInput.
 */
export async function planWrites(
  entries: WorkingEntry[],
  context: WriteContext,
  planner: ChunkPlanner,
): Promise<PlannedWrite[]> {
  const names = listStoredMetadata(context.state.record);
  const { generations, shape } = context.state;
  const renders = await Promise.all(generations.map(({ recipe }) => loadRenderer(recipe, shape.key)));
  const addLabels = await loadLabeler(getDerivation(context.state.record));
  const classify = createRowClassifier(shape.where);
  let bytes = 0;
  const drafts = entries.flatMap((entry, index): Draft[] => {
    const { id, table, key, stored, document, joined, joins } = entry;
    const text = serializeDocument({ ...document, joined });
    if (stored?.merge === text.merge && !context.forced.has(id)) return [];

    const own = classify(document.row);
    const state = own === 'live' && text.faults ? 'incomplete' : own;
    const row = toShownRow(addRelations(document.row, joined), state);
    const metadata = pickMetadata(row, names);
    const content: DocumentContent = {
      table,
      key,
      state,
      ...text,
      metadata: JSON.stringify(addLabels(metadata, row)),
      indexed: {},
      ...(joins?.ids && { joins: joins.ids }),
    };
    const write = { id, expected: stored?.revision, content, metadata, chunks: [], joins, plans: [], entry };
    const columns = getKnownColumns(row);
    const texts = renders.map((render) => render(columns));
    bytes += measureRecord(write);
    generations.forEach((generation, at) => (bytes += estimateChunkBytes(id, texts[at] ?? '', generation)));
    if (context.divisible && bytes > BATCH_BYTES.written)
      throw new BatchTooLarge(((bytes / BATCH_BYTES.written) * entries.length) / (index + 1));
    return [{ write, texts }];
  });

  const plans = await planGenerations(drafts, context, planner);
  const plansFor = (index: number): ChunkPlan[] => plans.map((all) => all[index] as ChunkPlan);
  const writes = drafts.map(({ write }, index) => attachPlans(write, plansFor(index)));
  const total = measureCommit(writes);
  if (total <= context.maxBytes) return writes;
  if (context.divisible) throw new BatchTooLarge(total / context.maxBytes);

  const cut = drafts.map((draft, index) => dropAdditions(draft, plansFor(index), context));
  if (measureCommit(cut) <= context.maxBytes) return cut;
  throw new BadInput(
    'too-large',
    'with its stored columns and its metadata, the row is more than the store takes at once',
  );
}

function attachPlans(write: PlannedWrite, plans: ChunkPlan[]): PlannedWrite {
  const content: DocumentContent = { ...write.content, indexed: {} };
  for (const { indexed, changes } of plans) {
    if (indexed) content.indexed[changes.generation] = indexed;
    if (indexed?.refused.length && content.state === 'live') content.state = 'incomplete';
  }
  return {
    ...write,
    content,
    plans,
    chunks: plans.map(({ changes }) => changes),
    refusal: plans[0]?.refusal,
  };
}

/** For a document that fits no commit. Its chunks are left to the pending worker, and refused if they fail to fit there too. */
function dropAdditions(
  { write, texts }: Draft,
  plans: ChunkPlan[],
  { only, accessColumns }: WriteContext,
): PlannedWrite {
  const { stored } = write.entry;
  const purged = write.entry.purged || compareAccess(stored, write.content, accessColumns).grants;
  const refusal = new BadInput(
    'too-large',
    'with its chunks and vectors, the row is more than the store takes at once',
  );
  return attachPlans(
    write,
    plans.map((plan, at) => {
      const { generation, addedTexts, addedVectors } = plan.changes;
      if (addedTexts.length + addedVectors.length === 0) return plan;
      const document = { text: texts[at] ?? '', before: stored?.indexed[generation], retry: false, purged };
      return generation === only
        ? planOversize(generation, document, refusal)
        : planPending(generation, document);
    }),
  );
}

async function planGenerations(
  drafts: Draft[],
  context: WriteContext,
  planner: ChunkPlanner,
): Promise<ChunkPlan[][]> {
  const { state, accessColumns } = context;
  const access = drafts.map(({ write }) => compareAccess(write.entry.stored, write.content, accessColumns));
  // A right that is taken away must not wait for the provider.
  const hurries =
    state.generations.some(({ recipe }) => recipe.embedding.provider !== 'none') &&
    access.some(({ revokes }) => revokes);
  const only = context.only ?? (hurries ? NO_GENERATION : undefined);
  const { serving, generations, record } = state;
  // A purge takes away the chunks that it cannot replace, so it replaces those that serve.
  const purging = drafts.some(({ write }) => write.entry.purged);
  const compacting = record.next?.stage === 'merging' ? state.next : undefined;
  const embedding = generations.filter(
    (one) =>
      one !== compacting && (only === undefined || one.number === only || (one === serving && purging)),
  );

  function planOne(generation: Generation, deadline: AbortSignal): ChunkPlan[] | Promise<ChunkPlan[]> {
    const { number } = generation;
    const documents = drafts.map(({ write: { id, entry }, texts }, at): RenderedDocument => ({
      text: texts[generations.indexOf(generation)] ?? '',
      before: entry.stored?.indexed[number],
      retry: context.retried.has(id) && embedding.includes(generation),
      // Whoever gets a right to the new text has none to the old.
      purged: entry.purged || access[at]?.grants === true,
      deferred: context.deferred?.has(id),
    }));
    if (!embedding.includes(generation)) {
      return documents.map((document, index) => {
        const plan = planWithoutEmbedding(number, document);
        // Removals wait for the compaction too, but a row that is left out leaves every generation at once.
        const waits = generation === compacting && !isLeftOut((drafts[index] as Draft).write.content);
        return plan && !(waits && plan.changes.removed.length > 0) ? plan : planPending(number, document);
      });
    }
    const priority = generation !== serving ? 'background' : only === undefined ? 'live' : 'pending';
    return planner.plan(generation, documents, {
      ...context,
      priority,
      deadline,
      sharing: embedding.length,
    });
  }

  const built = record.next?.stage === 'merged' || record.next?.stage === 'returning';
  const [timeout, grace] = [new AbortController(), new AbortController()];
  const abortAfter = (ms: number, wait: AbortController): NodeJS.Timeout | undefined =>
    only === undefined ? setTimeout(() => wait.abort(), ms) : undefined;
  const timers = [abortAfter(accessColumns.length > 0 ? GUARDED_TIMEOUT_MS : LIVE_TIMEOUT_MS, timeout)];
  try {
    const first = Promise.resolve(planOne(serving, timeout.signal));
    const others = generations.slice(1).map(async (generation) => {
      // The embedder then has the vectors of the texts that the two share.
      if (isSameModel(generation.recipe.embedding, serving.recipe.embedding)) await first;
      return planOne(generation, grace.signal);
    });
    return await Promise.all([
      first.finally(() => timers.push(abortAfter(built ? BUILT_GRACE_MS : GRACE_MS, grace))),
      ...others,
    ]);
  } finally {
    timers.forEach(clearTimeout);
    grace.abort();
  }
}
