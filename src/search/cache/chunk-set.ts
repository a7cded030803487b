import type { Chunk } from '../../store/documents/chunk-record.js';

/** What a chunk takes here, besides its document's id. */
const CHUNK_BYTES = 220;

/** Chunks, by their documents. */
export class ChunkSet {
  readonly #byDocument = new Map<string, Chunk[]>();
  #all: Chunk[] | undefined;
  size = 0;
  bytes = 0;

  constructor(chunks: Chunk[]) {
    this.replace([], chunks);
  }

  /** A list that later changes to the set leave alone. */
  list(): Chunk[] {
    return (this.#all ??= [...this.#byDocument.values()].flat());
  }

  has({ document, hash }: Chunk): boolean {
    return this.#byDocument.get(document)?.some((chunk) => chunk.hash === hash) === true;
  }

  hasDocument(document: string): boolean {
    return this.#byDocument.has(document);
  }

  /** Removes all chunks of the documents, and adds the given ones. */
  replace(documents: string[], chunks: Chunk[]): void {
    for (const document of documents) {
      this.#count(document, -(this.#byDocument.get(document)?.length ?? 0));
      this.#byDocument.delete(document);
    }
    for (const chunk of chunks) {
      this.#count(chunk.document, 1);
      const siblings = this.#byDocument.get(chunk.document);
      if (siblings) siblings.push(chunk);
      else this.#byDocument.set(chunk.document, [chunk]);
    }
  }

  #count(document: string, chunks: number): void {
    if (chunks === 0) return;
    this.#all = undefined;
    this.size += chunks;
    this.bytes += chunks * (CHUNK_BYTES + document.length);
  }
}
