import { digest } from '../../common/digest.js';
import { BadInput } from '../../common/errors.js';
import type { Embedded, Embedder } from '../../embedding/embedder.js';
import type { Embedders } from '../../embedding/embedders.js';
import { estimatingTokenizer } from '../../embedding/tokens.js';
import type { ChunkChanges } from '../../store/commit.js';
import type { Indexed } from '../../store/documents.js';
import { recordDimension } from '../../store/prepare.js';
import type { Generation } from '../../store/state.js';
import type { Store } from '../../store/tables.js';
import { findVectors } from '../../store/vectors.js';
import { chunkText } from '../documents/chunk.js';

/** A document's text, and what the generation holds of it now. */
export interface Rendered {
  text: string;
  before: Indexed | undefined;
  /** Ask again for the chunks that the model refused. */
  retry: boolean;
}

export interface ChunkPlan {
  /** What the generation holds of the document once the changes are committed. */
  indexed: Indexed | undefined;
  changes: ChunkChanges;
  /** Why some of its text was refused just now. */
  refusal?: BadInput;
  /** How many of the added vectors came from the store. */
  reused: number;
}

/** The vectors that a batch has got, by generation and digest. It outlives the batch's attempts. */
export type VectorCache = Map<string, Embedded & { stored?: true }>;

/** A transaction must fit a WebSocket message of 128 MiB, at nine bytes a number. */
const MAX_NUMBERS = 10_000_000;
const MAX_CHUNKS = 20_000;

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

  async plan(generation: Generation, documents: Rendered[], cache: VectorCache): Promise<ChunkPlan[]> {
    const { number, recipe } = generation;
    const settled = documents.map((document) => settledPlan(number, document));
    if (settled.every((plan) => plan !== undefined)) return settled;

    const embedder = await this.embedders.of(recipe.embedding);
    const tokenizer = embedder ? await embedder.tokenizer() : estimatingTokenizer;
    const dimension = embedder ? tokenizer && (await this.dimensionOf(generation)) : 0;
    if (!tokenizer || dimension === undefined) {
      return documents.map(({ before }, index) => settled[index] ?? waitingPlan(number, before));
    }

    const limit = Math.min(MAX_CHUNKS, Math.floor(MAX_NUMBERS / dimension));
    let room = limit;
    const wanted = new Map<string, string>();
    const drafts = documents.map((document, index): ChunkPlan | Map<string, string> => {
      const { text, before } = document;
      if (settled[index]) return settled[index];
      const chunks = new Map(
        chunkText(text, recipe.chunking, tokenizer).map((chunk) => [digest(chunk), chunk]),
      );
      if (chunks.size > limit) return oversizePlan(number, document, limit);
      const kept = settledChunks(document);
      const missing = [...chunks].filter(([hash]) => !kept.has(hash));
      // What does not fit this transaction is left to the worker.
      if (missing.length > room) return waitingPlan(number, before);
      room -= missing.length;
      for (const [hash, chunk] of missing) wanted.set(hash, chunk);
      return chunks;
    });

    if (embedder) await this.#fetch(number, embedder, dimension, wanted, cache);
    const vectorOf =
      embedder && ((hash: string): ReturnType<VectorCache['get']> => cache.get(`${number}/${hash}`));
    return drafts.map((draft, index) =>
      draft instanceof Map ? changePlan(number, documents[index] as Rendered, draft, vectorOf) : draft,
    );
  }

  async #fetch(
    number: number,
    embedder: Embedder,
    dimension: number,
    wanted: Map<string, string>,
    cache: VectorCache,
  ): Promise<void> {
    const lacking = (): string[] =>
      [...wanted.keys()].filter((hash) => (cache.get(`${number}/${hash}`)?.kind ?? 'waiting') === 'waiting');
    if (lacking().length === 0) return;
    for (const [hash, vector] of await findVectors(this.store, number, lacking())) {
      cache.set(`${number}/${hash}`, { kind: 'vector', vector, stored: true });
    }
    const hashes = lacking();
    const results = await embedder.embed(
      hashes.map((hash) => wanted.get(hash) ?? ''),
      dimension,
    );
    results.forEach((result, index) => cache.set(`${number}/${hashes[index] ?? ''}`, result));
  }
}

/** The chunks for which the model is not asked. */
function settledChunks({ before, retry }: Rendered): Set<string> {
  const settled = new Set(before?.chunks);
  if (retry) for (const hash of before?.refused ?? []) settled.delete(hash);
  return settled;
}

function planOf(generation: number, indexed: Indexed | undefined, changes: Partial<ChunkChanges>): ChunkPlan {
  return {
    indexed,
    changes: { generation, pending: false, addedTexts: [], addedVectors: [], removed: [], ...changes },
    reused: 0,
  };
}

/** The plan for a document that needs no model: its text is gone, or is as it was. */
function settledPlan(generation: number, { text, before, retry }: Rendered): ChunkPlan | undefined {
  if (text === '') return planOf(generation, undefined, { removed: before?.chunks ?? [] });
  return before?.text === digest(text) && !(retry && before.refused.length > 0)
    ? planOf(generation, before, {})
    : undefined;
}

/** The old chunks go on serving. */
function waitingPlan(generation: number, before: Indexed | undefined): ChunkPlan {
  return planOf(generation, before, { pending: true });
}

function oversizePlan(generation: number, { text, before }: Rendered, limit: number): ChunkPlan {
  const refusal = new BadInput(
    'too-large',
    `its text makes more than ${limit} chunks; raise spec.chunking.maxTokens`,
  );
  const indexed = { text: digest(text), chunks: [], refused: [digest(text)] };
  return { ...planOf(generation, indexed, { removed: before?.chunks ?? [] }), refusal };
}

function changePlan(
  generation: number,
  document: Rendered,
  chunks: Map<string, string>,
  vectorOf: ((hash: string) => ReturnType<VectorCache['get']>) | undefined,
): ChunkPlan {
  const { text, before } = document;
  const [keptTexts, kept] = [new Set(before?.chunks), settledChunks(document)];
  const refused = before?.refused.filter((hash) => kept.has(hash) && chunks.has(hash)) ?? [];
  const indexed: Indexed = { text: digest(text), chunks: [...chunks.keys()], refused };
  const plan = planOf(generation, indexed, {
    removed: before?.chunks.filter((hash) => !chunks.has(hash)) ?? [],
  });

  for (const [hash, chunk] of chunks) {
    if (!keptTexts.has(hash)) plan.changes.addedTexts.push({ hash, text: chunk });
    if (!vectorOf || kept.has(hash)) continue;
    const embedded = vectorOf(hash);
    if (!embedded || embedded.kind === 'waiting') return waitingPlan(generation, before);
    if (embedded.kind === 'vector') {
      plan.changes.addedVectors.push({ hash, embedding: embedded.vector });
      if (embedded.stored) plan.reused++;
    } else {
      indexed.refused.push(hash);
      const message = 'the embedding model refuses some of its text, which is found by keyword only';
      plan.refusal = new BadInput('text-refused', message, embedded.detail);
    }
  }
  return plan;
}
