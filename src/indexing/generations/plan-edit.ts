import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { PipelineSpec } from '../../api/pipeline.js';
import { diffRecipes, isSameModel } from '../../api/recipe.js';
import { flattenRelations, type Relation, resolveRelations } from '../../api/relations.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import { warningSchema } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { createYielder } from '../../common/event-loop.js';
import type { EmbedderPool } from '../../embedding/embedder-pool.js';
import { estimatingTokenizer, type Tokenizer } from '../../embedding/tokenizer.js';
import type { Store } from '../../store/client/tables.js';
import { scanDocuments } from '../../store/documents/scan-documents.js';
import {
  type Derivation,
  type Generation,
  parseRelations,
  type PipelineState,
} from '../../store/generations/pipeline-state.js';
import { subtractNames, toShape } from '../../store/generations/plan-column-rewrite.js';
import { needsMoreRows } from '../../store/generations/plan-relation-edit.js';
import { planStateChange } from '../../store/generations/plan-state-change.js';
import { checkSpecCompatible } from '../../store/schema/prepare-store.js';
import { previewColumnWarnings } from '../../store/status/check-column-names.js';
import type { StateReader } from '../batches/dependencies.js';
import { ConditionTally } from './condition-tally.js';
import { WorkEstimator } from './work-estimator.js';

const buildNamesSchema = (description: string): z.ZodArray<z.ZodString> =>
  z.array(z.string()).describe(description);

const workSchema = z.object({
  generation: z.int(),
  model: z.string().optional(),
  provider: z.string(),
  chunks: z.int().describe('Chunks to write.'),
  embeddedChunks: z.int().describe('Those with no vector to reuse.'),
  tokens: z.int().describe('Their tokens, estimated on the high side for a hosted model.'),
});

export const planSchema = z.object({
  action: z
    .enum(['none', 'build', 'continue', 'revert', 'cancel'])
    .describe('What becomes of the generations. Cancel gives up the build that is under way.'),
  generation: z.int().describe('The one that would serve in the end.'),
  changes: buildNamesSchema('The fields in which that differs from the one that serves now.'),
  addedMetadata: buildNamesSchema('Columns that every document is rewritten for.'),
  removedMetadata: buildNamesSchema('Columns that filters and hits lose.'),
  relabeled: buildNamesSchema('Which of title and url every document is rewritten for.').optional(),
  purged: buildNamesSchema('Columns that are taken out of the store.'),
  restored: buildNamesSchema('Columns that are no longer excluded. Only the source has their values.'),
  condition: z
    .object({
      entering: z.int().describe('Rows that are left out now, and would be indexed.'),
      leaving: z.int().describe('Documents that would be left out.'),
    })
    .optional()
    .describe('Present if every row is tested against an edited condition.'),
  relations: z
    .object({
      edited: buildNamesSchema('The paths of those that are added, changed or removed.'),
      needsRows: z.boolean().describe('Whether they use a table or a column that is not stored.'),
    })
    .optional()
    .describe(
      'Present if every document is joined again. The work is estimated with the relations that it has now.',
    ),
  documents: z.int().describe('Those that the index would have.'),
  leftOutRows: z.int().optional().describe('The rows that the condition would leave out, if there is one.'),
  sampled: z.int().optional().describe('Present if the figures are scaled up from so many documents.'),
  work: z.array(workSchema).describe('For each generation that has any.'),
  warnings: z.array(warningSchema).optional().describe('Slips in the edit, such as a misspelt column.'),
});

export type Plan = z.output<typeof planSchema>;

interface PlanParts {
  store: Store;
  readStore: Store;
  states: StateReader;
  embedders: EmbedderPool;
  summary: () => Promise<{ documents: number; leftOutRows?: number }>;
}

export interface PlanOptions {
  /** The most documents to read. */
  sample: number;
  /** Whether a local model that is not in use may be loaded for its tokenizer. */
  loadModel: boolean;
  /** After so long, the documents that have been read are the sample. */
  seconds?: number;
  /** Whether to pause for as long as it works, which halves its share of the CPU. */
  paced?: boolean;
}

/** What declaring the spec would do. It writes nothing and embeds nothing. Throws UserError or StoreError. */
export async function planEdit(
  { store, readStore, states, embedders, summary }: PlanParts,
  spec: PipelineSpec,
  options: PlanOptions,
): Promise<Plan> {
  const state = await states.read();
  await checkSpecCompatible(store, state, spec);
  const { target } = planStateChange(state, spec);
  const { metadata, exclude } = spec.document;
  const purged = subtractNames(exclude, state.shape.exclude);
  const { where, derived } = toShape(spec);
  const retests = where !== state.shape.where || state.record.retest !== undefined;

  // A purge changes the text of every generation that is kept, if its template has the column. So do rows that enter.
  const rewrites = purged.length > 0 || retests;
  const others = rewrites ? [state.serving, state.previous] : [];
  const affected = [
    target,
    ...others.filter((one): one is Generation => !!one && one.number !== target.number),
  ];
  const idle = target === state.serving && !rewrites;
  const pause = createYielder(options.paced ? 1 : 0);
  const estimators: WorkEstimator[] = [];
  for (const one of idle ? [] : affected)
    estimators.push(
      new WorkEstimator(readStore, state, one, await loadTokenizer(embedders, state, one, options), pause),
    );

  const { documents, leftOutRows = 0 } = await summary();
  const rows = documents + leftOutRows;
  const tally = new ConditionTally(where);
  const { read, shares, whole } = await estimateSample(
    readStore,
    estimators,
    { exclude, tally },
    options,
    pause,
  );
  const condition = retests
    ? tally.scale(whole ? 1 : Math.max(rows, read) / read, documents, leftOutRows)
    : undefined;
  const gained = condition ? condition.entering - condition.leaving : 0;
  const work: Plan['work'] = [];
  for (const [at, estimator] of estimators.entries())
    work.push(await scaleEstimate(estimator, whole ? 1 : Math.max(rows, read) / (shares[at] ?? 1)));
  const relabeled = diffLabels(state.shape.derived, derived);
  const edited = diffRelations(parseRelations(state.shape.relations), resolveRelations(spec));
  const warnings = [...findSpecWarnings(spec), ...(await previewColumnWarnings(readStore, spec))];
  return {
    action: chooseAction(state, target),
    generation: target.number,
    changes: diffRecipes(state.serving.recipe, target.recipe),
    addedMetadata: metadata.filter((name) => !state.shape.metadata.includes(name)),
    removedMetadata: state.shape.metadata.filter((name) => !metadata.includes(name)),
    relabeled: relabeled.length > 0 ? relabeled : undefined,
    purged,
    restored: subtractNames(state.shape.exclude, exclude),
    condition,
    relations: edited.length > 0 ? { edited, needsRows: needsMoreRows(state.record, spec) } : undefined,
    documents: documents + gained,
    leftOutRows: where === undefined ? undefined : leftOutRows - gained,
    sampled: whole || shares.every((share) => share >= rows) ? undefined : read,
    work: work.filter(({ chunks }) => chunks > 0),
    warnings: warnings.length > 0 ? warnings : undefined,
  };
}

function diffRelations(held: Relation[], wanted: Relation[]): string[] {
  const [before = [], after = []] = [held, wanted].map((all) =>
    flattenRelations(all).map((one) => ({ ...one, relations: [] })),
  );
  const edited = [...before, ...after].filter(
    (one) => ![before, after].every((side) => side.some((other) => isDeepStrictEqual(one, other))),
  );
  return [...new Set(edited.map(({ path }) => path))].sort();
}

function diffLabels(held: Derivation = {}, wanted: Derivation = {}): string[] {
  const sameTitle = held.title === wanted.title && isDeepStrictEqual(held.formats, wanted.formats);
  return [...(sameTitle ? [] : ['title']), ...(held.url === wanted.url ? [] : ['url'])];
}

function chooseAction({ serving, next, previous }: PipelineState, target: Generation): Plan['action'] {
  if (target === serving) return next ? 'cancel' : 'none';
  return target === next ? 'continue' : target === previous ? 'revert' : 'build';
}

/** A model that is in use is named by its stored recipe, so that nothing in the edit makes another embedder. */
async function loadTokenizer(
  embedders: EmbedderPool,
  state: PipelineState,
  { recipe: { embedding } }: Generation,
  { loadModel }: PlanOptions,
): Promise<Tokenizer> {
  if (embedding.provider !== 'local') return estimatingTokenizer;
  const inUse = state.generations.find(({ recipe }) => isSameModel(recipe.embedding, embedding));
  const recipe = loadModel ? embedding : inUse?.recipe.embedding;
  const embedder = recipe && (await embedders.get(recipe));
  const tokenizer = embedder ? await embedder.tokenizer() : estimatingTokenizer;
  if (!tokenizer) throw new UserError(embedder?.outage?.reason);
  return tokenizer;
}

/** `shares` is how many documents each estimator got through, since the time may end within one. */
async function estimateSample(
  store: Store,
  estimators: WorkEstimator[],
  { exclude, tally }: { exclude: string[]; tally: ConditionTally },
  { sample, seconds = Infinity }: PlanOptions,
  pause: () => Promise<void>,
): Promise<{ read: number; shares: number[]; whole: boolean }> {
  const deadline = performance.now() + seconds * 1000;
  const isDue = (): boolean => performance.now() >= deadline;
  const shares = estimators.map(() => 0);
  let read = 0;
  for await (const page of estimators.length > 0 ? scanDocuments(store) : []) {
    for (const stored of page.filter(({ state }) => state !== 'deleted')) {
      const passes = tally.add(stored);
      for (const [at, estimator] of estimators.entries())
        shares[at] = (shares[at] ?? 0) + (passes ? await estimator.add(stored, exclude, isDue) : 1);
      if (++read >= sample || isDue()) return { read, shares, whole: false };
      await pause();
    }
    await pause();
  }
  return { read, shares, whole: true };
}

async function scaleEstimate(estimator: WorkEstimator, factor: number): Promise<Plan['work'][number]> {
  const { number, recipe } = estimator.generation;
  const { chunks, embeddedChunks, tokens } = await estimator.total();
  return {
    generation: number,
    provider: recipe.embedding.provider,
    model: recipe.embedding.model || undefined,
    chunks: Math.round(chunks * factor),
    embeddedChunks: Math.round(embeddedChunks * factor),
    tokens: Math.round(tokens * factor),
  };
}
