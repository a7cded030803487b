import { digest } from '../../common/digest.js';
import { BadInput, orBadInput } from '../../common/errors.js';
import { aborted } from '../../common/time.js';
import type { Embedder } from '../../embedding/embedder.js';
import type { Embedders } from '../../embedding/embedders.js';
import type { Priority } from '../../embedding/gate.js';
import { estimatingTokenizer } from '../../embedding/tokens.js';
import { recordDimension } from '../../store/prepare.js';
import { donorsOf, type Generation, type PipelineState } from '../../store/state.js';
import type { Store } from '../../store/tables.js';
import { findVectors } from '../../store/vectors.js';
import { chunkText } from '../documents/chunk.js';
import type { Stopwatch } from '../load.js';
import {
  changePlan,
  type ChunkPlan,
  type Fetched,
  oversizePlan,
  type Rendered,
  settledChunks,
  settledPlan,
  waitingPlan,
} from './chunk-plans.js';

/** The vectors that a batch has got, by generation and digest. It outlives the batch's attempts. */
export type VectorCache = Map<string, Fetched>;

export interface Planning {
  state: PipelineState;
  cache: VectorCache;
  watch: Stopwatch;
  priority: Priority;
  /** Once it aborts, what has no vector yet is left pending. */
  impatient: AbortSignal;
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
    private readonly embedders: Embedders,
  ) {}

  /** The generation's dimension, probed and recorded if it is not known yet. Undefined during an outage. */
  async dimensionOf(generation: Generation): Promise<number | undefined> {
    if (generation.dimension !== undefined) return generation.dimension;
    const probed = await (await this.embedders.of(generation.recipe.embedding))?.probe();
    if (probed !== undefined) generation.dimension = await recordDimension(this.store, generation, probed);
    return generation.dimension;
  }

  async plan(generation: Generation, documents: Rendered[], planning: Planning): Promise<ChunkPlan[]> {
    const { number } = generation;
    const settled = documents.map((document) => settledPlan(number, document));
    if (settled.every((plan) => plan !== undefined)) return settled;

    const work = this.#plan(generation, documents, settled, planning);
    const plans = await Promise.race([work, aborted(planning.impatient)]);
    work.catch(() => undefined);
    return plans ?? documents.map((document, index) => settled[index] ?? waitingPlan(number, document));
  }

  /** Undefined while the model cannot be used at all. */
  async #plan(
    generation: Generation,
    documents: Rendered[],
    settled: (ChunkPlan | undefined)[],
    planning: Planning,
  ): Promise<ChunkPlan[] | undefined> {
    const { number, recipe } = generation;
    const embedder = await this.embedders.of(recipe.embedding);
    const tokenizer = embedder ? await embedder.tokenizer() : estimatingTokenizer;
    const dimension = embedder ? tokenizer && (await this.dimensionOf(generation)) : 0;
    if (!tokenizer || dimension === undefined) return undefined;

    const limit = Math.min(MAX_CHUNKS, Math.floor(MAX_NUMBERS / dimension));
    let room = limit / planning.sharing;
    const wanted = new Map<string, string>();
    const draft = (document: Rendered): ChunkPlan | Map<string, string> => {
      const pieces = orBadInput(() => chunkText(document.text, recipe.chunking, tokenizer, limit));
      if (pieces instanceof BadInput) return oversizePlan(number, document, pieces);
      const chunks = new Map(pieces.map((chunk) => [digest(chunk), chunk]));
      const kept = settledChunks(document);
      const missing = [...chunks].filter(([hash]) => !kept.has(hash));
      // What does not fit this transaction is left to the worker.
      if (missing.length > room) return waitingPlan(number, document);
      room -= missing.length;
      for (const [hash, chunk] of missing) wanted.set(hash, chunk);
      return chunks;
    };
    const drafts = await planning.watch.time('chunk', () =>
      documents.map((document, index) => settled[index] ?? draft(document)),
    );

    if (embedder) await this.#fetch(generation, embedder, dimension, wanted, planning);
    const vectorOf =
      embedder && ((hash: string): Fetched | undefined => planning.cache.get(`${number}/${hash}`));
    return drafts.map((one, index) =>
      one instanceof Map ? changePlan(number, documents[index] as Rendered, one, vectorOf) : one,
    );
  }

  async #fetch(
    generation: Generation,
    embedder: Embedder,
    dimension: number,
    wanted: Map<string, string>,
    { state, cache, watch, priority, impatient }: Planning,
  ): Promise<void> {
    const nameOf = (hash: string): string => `${generation.number}/${hash}`;
    const lacking = (): string[] =>
      [...wanted.keys()].filter((hash) => (cache.get(nameOf(hash))?.kind ?? 'waiting') === 'waiting');
    for (const { number } of [...donorsOf(state, generation), generation]) {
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
      embedder.embed(texts, dimension, { purpose: priority, unwanted: impatient }),
    );
    results.forEach((result, index) => cache.set(nameOf(hashes[index] ?? ''), result));
  }
}
