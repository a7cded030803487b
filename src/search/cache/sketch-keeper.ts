import { createYielder } from '../../common/event-loop.js';
import type { Store } from '../../store/client/tables.js';
import { type LogPosition, readChanges } from '../../store/coordination/change-log.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { listChunks } from '../../store/documents/read-chunks.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { readChunkLists } from '../../store/search/find-filtered-chunks.js';
import { sampleChunks } from '../../store/search/find-passing-documents.js';
import type { CachedVector } from '../vector/distances.js';
import type { ChunkCache } from './chunk-cache.js';
import { shareNextRun } from './share-next-run.js';
import { type ChunkVector, VectorSketches } from './vector-sketches.js';

const PAGE_CHUNKS = 500;
const CENTRE_CHUNKS = 256;
/** The change log is short, so searches have it read this often even while nothing needs the sketches. */
const FOLLOW_MS = 500;
/** Making them again waits for so many times as long as the last attempt took. */
const COOLDOWN_FACTOR = 10;

interface KeeperParts {
  store: Store;
  generation: Generation;
  cache: { entries: ChunkCache; owner: symbol };
  /** By digest, without the chunks that have no vector. */
  readVectors: (chunks: Chunk[]) => Promise<Map<string, CachedVector>>;
}

/** Makes the sketches of all of a generation's vectors, and keeps them current from the change log. */
export class SketchKeeper {
  readonly #catchUp = shareNextRun(() => this.#applyChanges());
  #position: LogPosition | undefined;
  /** Once there are so many, their centre is no longer trusted. */
  #maxSize = 0;
  #followFrom = 0;
  #makeFrom = 0;

  constructor(private readonly parts: KeeperParts) {}

  get isHeld(): boolean {
    return this.#held !== undefined;
  }

  /** As of every commit that ended before the call. Undefined if no sketches are held. Throws StoreError. */
  async shortlist(vector: CachedVector, count: number): Promise<Chunk[] | undefined> {
    await this.#catchUp();
    return this.#held?.shortlist(vector, count);
  }

  /** Makes the sketches or brings them up to date, if that is due. It never rejects. */
  async maintain(shouldContinue: () => boolean): Promise<void> {
    const start = performance.now();
    if (this.isHeld) {
      if (start >= this.#followFrom) await this.#catchUp().catch(() => undefined);
    } else if (start >= this.#makeFrom) {
      this.#makeFrom = Infinity;
      await this.#make(shouldContinue).catch(() => undefined);
      this.#makeFrom = performance.now() + COOLDOWN_FACTOR * (performance.now() - start);
    }
  }

  get #held(): VectorSketches | undefined {
    const { entries, owner } = this.parts.cache;
    return entries.getSketches(owner);
  }

  async #make(shouldContinue: () => boolean): Promise<void> {
    const { store, generation, cache } = this.parts;
    const sketches = await this.#createSketches();
    const pause = createYielder(1);
    // A page may be older or newer than a change, so changes are applied after the last page.
    const changed = new Set<string>();
    let { position } = await readChanges(store, undefined);
    for (let after: Chunk | undefined; ;) {
      const page = await listChunks(store, generation.number, PAGE_CHUNKS, after);
      sketches.replace([], await this.#addVectors(page));
      const log = await readChanges(store, position);
      if (!log.changed || !shouldContinue() || !cache.entries.hasRoomForSketches(sketches)) return;
      position = log.position;
      for (const id of log.changed) changed.add(id);
      if (page.length < PAGE_CHUNKS) break;
      after = page.at(-1);
      await pause();
    }
    await this.#refresh(sketches, [...changed]);
    [this.#position, this.#maxSize] = [position, 2 * sketches.size + PAGE_CHUNKS];
    cache.entries.setSketches(cache.owner, sketches);
  }

  async #applyChanges(): Promise<void> {
    const { store, cache } = this.parts;
    const sketches = this.#held;
    if (!sketches) return;
    this.#followFrom = performance.now() + FOLLOW_MS;
    const { position, changed } = await readChanges(store, this.#position);
    if (changed) await this.#refresh(sketches, [...new Set(changed)]);
    if (this.#held !== sketches) return;
    this.#position = position;
    cache.entries.setSketches(cache.owner, changed && sketches.size <= this.#maxSize ? sketches : undefined);
  }

  async #refresh(sketches: VectorSketches, documents: string[]): Promise<void> {
    const { store, generation } = this.parts;
    const added: ChunkVector[][] = [];
    for await (const chunks of readChunkLists(store, generation.number, documents, undefined))
      added.push(await this.#addVectors(chunks));
    // In one step, so that a search beside it never lacks a document.
    sketches.replace(documents, added.flat());
  }

  async #createSketches(): Promise<VectorSketches> {
    const { store, generation } = this.parts;
    const sample = await this.#addVectors(await sampleChunks(store, generation.number, CENTRE_CHUNKS));
    // Among vectors of length 1, the Euclidean distance gives the same order as the cosine.
    const isCosine = generation.recipe.vectorIndex.distance === 'cosine';
    const scale = ({ length }: CachedVector): number => (isCosine ? 1 / length : 1);
    const centre = new Float32Array(generation.dimension ?? 0).map((_, at) =>
      sample.reduce(
        (mean, { vector }) => mean + ((vector.values[at] as number) * scale(vector)) / sample.length,
        0,
      ),
    );
    return new VectorSketches(centre, scale);
  }

  async #addVectors(chunks: Chunk[]): Promise<ChunkVector[]> {
    const vectors = await this.parts.readVectors(chunks);
    return chunks.flatMap(({ document, hash }) => {
      const vector = vectors.get(hash);
      return vector ? { document, hash, vector } : [];
    });
  }
}
