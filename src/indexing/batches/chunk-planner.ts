import { digest } from '../../common/digest.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { waitForAbort } from '../../common/time.js';
import type { EmbedderPool } from '../../embedding/embedder-pool.js';
import type { Embedder } from '../../embedding/embedder.js';
import type { Priority } from '../../embedding/requests/admission.js';
import { estimatingTokenizer } from '../../embedding/tokenizer.js';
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
    planning: PlanningContext,
  ): Promise<ChunkPlan[]> {
    const { number } = generation;
    const settled = documents.map((document) => planWithoutEmbedding(number, document));
    if (settled.every((plan) => plan !== undefined)) return settled;

    const work = this.#plan(generation, documents, settled, planning);
    const plans = await Promise.race([work, waitForAbort(planning.deadline)]);
    work.catch(() => undefined);
    return plans ?? documents.map((document, index) => settled[index] ?? planPending(number, document));
  }

  /** Undefined while the model cannot be used at all. */
  async #plan(
    generation: Generation,
    documents: RenderedDocument[],
    settled: (ChunkPlan | undefined)[],
    planning: PlanningContext,
  ): Promise<ChunkPlan[] | undefined> {
    const { number, recipe } = generation;
    const embedder = await this.embedders.get(recipe.embedding);
    const tokenizer = embedder ? await embedder.tokenizer() : estimatingTokenizer;
    const dimension = embedder ? tokenizer && (await this.resolveDimension(generation)) : 0;
    if (!tokenizer || dimension === undefined) return undefined;

    const limit = Math.min(MAX_CHUNKS, Math.floor(MAX_NUMBERS / dimension));
    let room = limit / planning.sharing;
    const wanted = new Map<string, string>();
    const draft = (document: RenderedDocument): ChunkPlan | Map<string, string> => {
      const pieces = catchBadInput(() => chunkText(document.text, recipe.chunking, tokenizer, limit));
      if (pieces instanceof BadInput) return planOversize(number, document, pieces);
      const chunks = new Map(pieces.map((chunk) => [digest(chunk), chunk]));
      const kept = listKeptChunks(document);
      const missing = [...chunks].filter(([hash]) => !kept.has(hash));
      // What does not fit this transaction is left to the worker.
      if (missing.length > room) return planPending(number, document);
      room -= missing.length;
      for (const [hash, chunk] of missing) wanted.set(hash, chunk);
      return chunks;
    };
    const drafts = await planning.stopwatch.time('chunk', () =>
      documents.map((document, index) => settled[index] ?? draft(document)),
    );

    if (embedder) await this.#fetchVectors(generation, embedder, dimension, wanted, planning);
    const vectorOf =
      embedder && ((hash: string): FetchedVector | undefined => planning.cache.get(`${number}/${hash}`));
    return drafts.map((one, index) =>
      one instanceof Map
        ? planChunkChanges(number, documents[index] as RenderedDocument, one, vectorOf)
        : one,
    );
  }

  async #fetchVectors(
    generation: Generation,
    embedder: Embedder,
    dimension: number,
    wanted: Map<string, string>,
    { state, cache, stopwatch: watch, priority, deadline: impatient }: PlanningContext,
  ): Promise<void> {
    const nameOf = (hash: string): string => `${generation.number}/${hash}`;
    const lacking = (): string[] =>
      [...wanted.keys()].filter((hash) => (cache.get(nameOf(hash))?.kind ?? 'waiting') === 'waiting');
    for (const { number } of [...findDonors(state, generation), generation]) {
      if (lacking().length === 0) return;
      for (const [hash, vector] of await watch.time('lookup', () =>
        findVectors(this.store, number, lacking()),
      ))
        cache.set(nameOf(hash), { kind: 'vector', vector, stored: true });
    }
    const hashes = lacking();
    if (hashes.length === 0) return;
    const texts = hashes.map((hash) => wanted.get(hash) ?? '');
    const results = await watch.time('embed', () =>
      embedder.embed(texts, dimension, { purpose: priority, signal: impatient }),
    );
    results.forEach((result, index) => cache.set(nameOf(hashes[index] ?? ''), result));
  }
}
