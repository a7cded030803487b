import { createYielder } from '../../common/event-loop.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import type { CachedVector } from '../vector/distances.js';

/** What a chunk takes here, besides its bits and its document's id. */
const CHUNK_BYTES = 170;
const GROWTH = 1.125;
const SLOTS_PER_STEP = 4000;
const NONE = -1;
/** A shortlist has at least so many chunks, so many for each that is wanted, and this share of all. */
const SHORTLIST = { chunks: 400, factor: 4, share: 0.01 };
/** With fewer bits the estimates are coarser, and a shortlist is longer. */
const AMPLE_BITS = 384;

export interface ChunkVector extends Chunk {
  vector: CachedVector;
}

/**
 * One bit for each dimension of each chunk's vector: on which side of a centre it lies. That estimates Euclidean
 * distances well enough for a shortlist, and is read many times faster than the vectors.
 */
export class VectorSketches {
  readonly #width: number;
  readonly #chunks: (Chunk | undefined)[] = [];
  /** A document's slots form a chain. */
  readonly #firstSlots = new Map<string, number>();
  readonly #nextSlots: number[] = [];
  readonly #freeSlots: number[] = [];
  #bits = new Uint8Array();
  /** For each slot, the squared distance from the centre, and what a bit stands for. */
  #factors = new Float32Array();
  #idBytes = 0;

  /** Each vector is first multiplied by its `scale`. */
  constructor(
    private readonly centre: Float32Array,
    private readonly scale: (vector: CachedVector) => number,
  ) {
    this.#width = Math.ceil(centre.length / 8);
  }

  get size(): number {
    return this.#chunks.length - this.#freeSlots.length;
  }

  get bytes(): number {
    return this.#chunks.length * CHUNK_BYTES + this.#bits.length + this.#idBytes;
  }

  /** Removes all chunks of the documents, and adds the given ones. */
  replace(documents: Iterable<string>, chunks: ChunkVector[]): void {
    for (const document of documents) {
      for (
        let slot = this.#firstSlots.get(document) ?? NONE;
        slot !== NONE;
        slot = this.#nextSlots[slot] as number
      ) {
        this.#chunks[slot] = undefined;
        this.#freeSlots.push(slot);
        this.#idBytes -= document.length;
      }
      this.#firstSlots.delete(document);
    }
    for (const { document, hash, vector } of chunks) {
      const slot = this.#freeSlots.pop() ?? this.#chunks.length;
      this.#chunks[slot] = { document, hash };
      this.#nextSlots[slot] = this.#firstSlots.get(document) ?? NONE;
      this.#firstSlots.set(document, slot);
      this.#idBytes += document.length;
      this.#encode(slot, vector);
    }
  }

  /** Chunks among which nearly all of the `wanted` nearest are, in no order. */
  async shortlist(vector: CachedVector, wanted: number): Promise<Chunk[]> {
    const least = Math.max(SHORTLIST.chunks, SHORTLIST.factor * wanted, SHORTLIST.share * this.size);
    const count = Math.ceil(least * Math.max(1, AMPLE_BITS / this.centre.length) ** 2);
    const sums = this.#tabulate(vector);
    const pause = createYielder();
    let best: { chunk: Chunk; distance: number }[] = [];
    let farthest = Infinity;
    function keepBest(): void {
      best = best.sort((a, b) => a.distance - b.distance).slice(0, count);
      farthest = best[count - 1]?.distance ?? Infinity;
    }
    for (let from = 0; from < this.#chunks.length; from += SLOTS_PER_STEP) {
      const distances = this.#estimate(sums, from);
      for (let at = 0; at < distances.length; at++) {
        const distance = distances[at] as number;
        const chunk = distance < farthest && this.#chunks[from + at];
        if (chunk && best.push({ chunk, distance }) === 2 * count) keepBest();
      }
      await pause();
    }
    keepBest();
    return best.map(({ chunk }) => chunk);
  }

  #encode(slot: number, vector: CachedVector): void {
    const [width, { centre }, { values }, scale] = [this.#width, this, vector, this.scale(vector)];
    if (2 * slot >= this.#factors.length) this.#grow(Math.ceil((slot + 1) * GROWTH));
    const bits = this.#bits.subarray(slot * width, (slot + 1) * width).fill(0);
    let [squares, magnitudes] = [0, 0];
    for (let at = 0; at < centre.length; at++) {
      const offset = (values[at] as number) * scale - (centre[at] as number);
      squares += offset * offset;
      magnitudes += Math.abs(offset);
      bits[at >> 3] = (bits[at >> 3] as number) | (Number(offset > 0) << (at & 7));
    }
    this.#factors.set([squares, squares / (magnitudes || 1)], 2 * slot);
  }

  #grow(slots: number): void {
    const [bits, factors] = [new Uint8Array(slots * this.#width), new Float32Array(2 * slots)];
    bits.set(this.#bits);
    factors.set(this.#factors);
    [this.#bits, this.#factors] = [bits, factors];
  }

  /** For each byte of a sketch and each value that it may have, its signs' product with the vector's offsets. */
  #tabulate(vector: CachedVector): Float32Array {
    const scale = this.scale(vector);
    const offsets = this.centre.map((middle, at) => (vector.values[at] as number) * scale - middle);
    const sums = new Float32Array(256 * this.#width);
    for (let byte = 0; byte < this.#width; byte++) {
      const [eight, row] = [offsets.subarray(8 * byte, 8 * byte + 8), sums.subarray(256 * byte)];
      row[0] = -eight.reduce((sum, offset) => sum + offset, 0);
      eight.forEach((offset, bit) => {
        for (let lower = 0; lower < 1 << bit; lower++)
          row[(1 << bit) + lower] = (row[lower] as number) + 2 * offset;
      });
    }
    return sums;
  }

  /** For one step's slots, the squared distances, less a term that is the same for all. */
  #estimate(sums: Float32Array, from: number): Float32Array {
    const [width, bits, factors] = [this.#width, this.#bits, this.#factors];
    const distances = new Float32Array(Math.min(SLOTS_PER_STEP, this.#chunks.length - from));
    for (let at = 0, slot = from; at < distances.length; at++, slot++) {
      let product = 0;
      for (let byte = 0, start = slot * width; byte < width; byte++)
        product += sums[(byte << 8) + (bits[start + byte] as number)] as number;
      distances[at] = (factors[2 * slot] as number) - 2 * (factors[2 * slot + 1] as number) * product;
    }
    return distances;
  }
}
