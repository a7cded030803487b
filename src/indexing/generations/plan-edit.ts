import { z } from 'zod';
import type { PipelineSpec } from '../../api/pipeline.js';
import { diffRecipes, isSameModel } from '../../api/recipe.js';
import { warningSchema } from '../../api/status.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import { UserError } from '../../common/errors.js';
import { createYielder } from '../../common/event-loop.js';
import { estimatingTokenizer, type Tokenizer } from '../../embedding/tokenizer.js';
import { previewColumnWarnings } from '../../store/status/check-column-names.js';
import { scanDocuments } from '../../store/documents/read-documents.js';
import { planStateChange } from '../../store/generations/plan-state-change.js';
import { subtractNames } from '../../store/generations/plan-reshape.js';
import { checkSpecCompatible } from '../../store/schema/prepare-store.js';
import type { Generation, PipelineState } from '../../store/generations/pipeline-state.js';
import type { Store } from '../../store/client/tables.js';
import type { Runtime } from '../../runtime/runtime.js';
import { WorkEstimator } from './work-estimator.js';

const names = (description: string): z.ZodArray<z.ZodString> => z.array(z.string()).describe(description);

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
  changes: names('The fields in which that differs from the one that serves now.'),
  addedMetadata: names('Columns that every document is rewritten for.'),
  removedMetadata: names('Columns that filters and hits lose.'),
  purged: names('Columns that are taken out of the store.'),
  restored: names('Columns that are no longer excluded. Only the source has their values.'),
  documents: z.int(),
  sampled: z.int().optional().describe('Present if the figures are scaled up from so many documents.'),
  work: z.array(workSchema).describe('For each generation that has any.'),
  warnings: z.array(warningSchema).optional().describe('Slips in the edit, such as a misspelt column.'),
});

export type Plan = z.output<typeof planSchema>;

export interface PlanOptions {
  /** The most documents to read. */
  sample: number;
  /** Whether a local model that is not in use may be loaded for its tokenizer. */
  loadModel: boolean;
  /** After so long, the documents that have been read are the sample. */
  seconds?: number;
  /** Whether it rests for as long as it works. */
  paced?: boolean;
}

/** What declaring the spec would do. It writes nothing and embeds nothing. Throws UserError or StoreError. */
export async function planEdit(runtime: Runtime, spec: PipelineSpec, options: PlanOptions): Promise<Plan> {
  const state = await runtime.state();
  await checkSpecCompatible(runtime.store, state, spec);
  const { target } = planStateChange(state, spec);
  const { metadata, exclude } = spec.document;
  const purged = subtractNames(exclude, state.shape.exclude);

  // A purge changes the text of every generation that is kept, if its template has the column.
  const others = purged.length > 0 ? [state.serving, state.previous] : [];
  const affected = [
    target,
    ...others.filter((one): one is Generation => !!one && one.number !== target.number),
  ];
  const idle = target === state.serving && purged.length === 0;
  const pause = createYielder(options.paced ? 1 : 0);
  const tallies: WorkEstimator[] = [];
  for (const one of idle ? [] : affected)
    tallies.push(
      new WorkEstimator(
        runtime.readStore,
        state,
        one,
        await loadTokenizer(runtime, state, one, options),
        pause,
      ),
    );

  const { documents } = await runtime.summary();
  const { read, shares, whole } = await estimateSample(runtime.readStore, tallies, exclude, options, pause);
  const work: Plan['work'] = [];
  for (const [at, tally] of tallies.entries())
    work.push(await scaleEstimate(tally, whole ? 1 : Math.max(documents, read) / (shares[at] ?? 1)));
  const warnings = [...findSpecWarnings(spec), ...(await previewColumnWarnings(runtime.readStore, spec))];
  return {
    action: chooseAction(state, target),
    generation: target.number,
    changes: diffRecipes(state.serving.recipe, target.recipe),
    addedMetadata: metadata.filter((name) => !state.shape.metadata.includes(name)),
    removedMetadata: state.shape.metadata.filter((name) => !metadata.includes(name)),
    purged,
    restored: subtractNames(state.shape.exclude, exclude),
    documents,
    sampled: whole || shares.every((share) => share >= documents) ? undefined : read,
    work: work.filter(({ chunks }) => chunks > 0),
    warnings: warnings.length > 0 ? warnings : undefined,
  };
}

function chooseAction({ serving, next, previous }: PipelineState, target: Generation): Plan['action'] {
  if (target === serving) return next ? 'cancel' : 'none';
  return target === next ? 'continue' : target === previous ? 'revert' : 'build';
}

/** A model that is in use is named by its stored recipe, so that nothing in the edit makes another embedder. */
async function loadTokenizer(
  { embedders }: Runtime,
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

/** `shares` is how many documents each tally got through, since the time may end within one. */
async function estimateSample(
  store: Store,
  tallies: WorkEstimator[],
  exclude: string[],
  { sample, seconds = Infinity }: PlanOptions,
  pause: () => Promise<void>,
): Promise<{ read: number; shares: number[]; whole: boolean }> {
  const deadline = performance.now() + seconds * 1000;
  const due = (): boolean => performance.now() >= deadline;
  const shares = tallies.map(() => 0);
  let read = 0;
  for await (const page of tallies.length > 0 ? scanDocuments(store) : []) {
    for (const stored of page.filter(({ state }) => state !== 'deleted')) {
      for (const [at, tally] of tallies.entries())
        shares[at] = (shares[at] ?? 0) + (await tally.add(stored, exclude, due));
      if (++read >= sample || due()) return { read, shares, whole: false };
      await pause();
    }
    await pause();
  }
  return { read, shares, whole: true };
}

async function scaleEstimate(tally: WorkEstimator, factor: number): Promise<Plan['work'][number]> {
  const { number, recipe } = tally.generation;
  const { chunks, embeddedChunks, tokens } = await tally.total();
  return {
    generation: number,
    provider: recipe.embedding.provider,
    model: recipe.embedding.model || undefined,
    chunks: Math.round(chunks * factor),
    embeddedChunks: Math.round(embeddedChunks * factor),
    tokens: Math.round(tokens * factor),
  };
}
