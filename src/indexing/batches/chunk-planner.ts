import { digest } from '../../common/digest.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { createYielder } from '../../common/event-loop.js';
import { waitForAbort } from '../../common/time.js';
import type { EmbedderPool } from '../../embedding/embedder-pool.js';
import type { Embedder } from '../../embedding/embedder.js';
import type { Priority } from '../../embedding/requests/admission.js';
import { estimatingTokenizer } from '../../embedding/tokenizer.js';
import { StandardAnalyzer } from '../../search/analysis/standard-analyzer.js';
import type { Store } from '../../store/client/tables.js';
import { findVectors } from '../../store/documents/find-vectors.js';
import { findDonors, type Generation, type PipelineState } from '../../store/generations/pipeline-state.js';
import { recordDimension } from '../../store/schema/prepare-store.js';
import { chunkText } from '../documents/chunk.js';
import {
  type ChunkPlan,
  type FetchedVector,
  listKeptChunks,
  planChunkChanges,
  planOversize,
  planPending,
  planWithoutEmbedding,
  type RenderedDocument,
} from './chunk-plans.js';
import type { Stopwatch } from './stopwatch.js';

/** The vectors that a batch has got, by generation and digest. It outlives the batch's attempts. */
export type VectorCache = Map<string, FetchedVector>;

export interface PlanningContext {
  state: PipelineState;
  cache: VectorCache;
  stopwatch: Stopwatch;
  priority: Priority;
  /** Once it aborts, what has no vector yet is left pending. */
  deadline: AbortSignal;
  /** How many generations' vectors the transaction holds. */
  sharing: number;
}

/** A transaction must fit a WebSocket message of 128 MiB, at nine bytes a number. */
const MAX_NUMBERS = 10_000_000;
export const MAX_CHUNKS = 20_000;

/** Works out how documents' chunks must change in a generation, and gets the vectors for that. */
export class ChunkPlanner {
  constructor(
    private readonly store: Store,
    private readonly embedders: EmbedderPool,
  ) {}

  /** The generation's dimension, probed and recorded if it is not known yet. Undefined during an outage. */
  async resolveDimension(generation: Generation): Promise<number | undefined> {
    if (generation.dimension !== undefined) return generation.dimension;
    const probed = await (await this.embedders.get(generation.recipe.embedding))?.probe();
    if (probed !== undefined) generation.dimension = await recordDimension(this.store, generation, probed);
    return generation.dimension;
  }

  async plan(
    generation: Generation,
    documents: RenderedDocument[],
    context: PlanningContext,
  ): Promise<ChunkPlan[]> {
    const { number } = generation;
    const settled = documents.map((document) => planWithoutEmbedding(number, document));
    if (settled.every((plan) => plan !== undefined)) return settled;

    const work = this.#plan(generation, documents, settled, context);
    const plans = await Promise.race([work, waitForAbort(context.deadline)]);
    work.catch(() => undefined);
    return plans ?? documents.map((document, index) => settled[index] ?? planPending(number, document));
  }

  /** Undefined while the model cannot be used at all. */
  async #plan(
    generation: Generation,
    documents: RenderedDocument[],
    settled: (ChunkPlan | undefined)[],
    context: PlanningContext,
  ): Promise<ChunkPlan[] | undefined> {
    const { number, recipe } = generation;
    const embedder = await this.embedders.get(recipe.embedding);
    const tokenizer = embedder ? await embedder.tokenizer() : estimatingTokenizer;
    const dimension = embedder ? tokenizer && (await this.resolveDimension(generation)) : 0;
    if (!tokenizer || dimension === undefined) return undefined;

    const limit = Math.min(MAX_CHUNKS, Math.floor(MAX_NUMBERS / dimension));
    let room = limit / context.sharing;
    const wanted = new Map<string, string>();
    const draft = (document: RenderedDocument): ChunkPlan | Map<string, string> => {
      const pieces = catchBadInput(() => chunkText(document.text, recipe.chunking, tokenizer, limit));
      if (pieces instanceof BadInput) return planOversize(number, document, pieces);
      const chunks = new Map(pieces.map((chunk) => [digest(chunk), chunk]));
      const kept = listKeptChunks(document);
      const missing = [...chunks].filter(([hash]) => !kept.has(hash));
      // What does not fit this transaction is left to the pending worker.
      if (missing.length > room) return planPending(number, document);
      room -= missing.length;
      for (const [hash, chunk] of missing) wanted.set(hash, chunk);
      return chunks;
    };
    const drafts = await context.stopwatch.time('chunk', () =>
      documents.map((document, index) => settled[index] ?? draft(document)),
    );

    if (embedder) await this.#fetchVectors(generation, embedder, dimension, wanted, context);
    const getVector =
      embedder && ((hash: string): FetchedVector | undefined => context.cache.get(`${number}/${hash}`));
    const plans = drafts.map((one, index) =>
      one instanceof Map
        ? planChunkChanges(number, documents[index] as RenderedDocument, one, getVector)
        : one,
    );
    if (recipe.analysis) await addTerms(plans, await StandardAnalyzer.load(recipe.fullText.language));
    return plans;
  }

  async #fetchVectors(
    generation: Generation,
    embedder: Embedder,
    dimension: number,
    wanted: Map<string, string>,
    { state, cache, stopwatch, priority, deadline }: PlanningContext,
  ): Promise<void> {
    const toCacheKey = (hash: string): string => `${generation.number}/${hash}`;
    const listMissing = (): string[] =>
      [...wanted.keys()].filter((hash) => (cache.get(toCacheKey(hash))?.kind ?? 'waiting') === 'waiting');
    for (const { number } of [...findDonors(state, generation), generation]) {
      if (listMissing().length === 0) return;
      for (const [hash, vector] of await stopwatch.time('lookup', () =>
        findVectors(this.store, number, listMissing()),
      ))
        cache.set(toCacheKey(hash), { kind: 'vector', vector, stored: true });
    }
    const hashes = listMissing();
    if (hashes.length === 0) return;
    const texts = hashes.map((hash) => wanted.get(hash) ?? '');
    const results = await stopwatch.time('embed', () =>
      embedder.embed(texts, dimension, { purpose: priority, signal: deadline }),
    );
    results.forEach((result, index) => cache.set(toCacheKey(hashes[index] ?? ''), result));
  }
}

async function addTerms(plans: ChunkPlan[], analyzer: StandardAnalyzer): Promise<void> {
  const pause = createYielder();
  for (const added of plans.flatMap(({ changes }) => changes.addedTexts)) {
    added.terms = analyzer.toIndexText(added.text);
    await pause();
  }
}
