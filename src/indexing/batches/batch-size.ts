import type { DocumentWrite } from '../../store/documents/commit-documents.js';
import type { Generation } from '../../store/generations/pipeline-state.js';
import { BYTES_PER_NUMBER } from '../../store/documents/find-vectors.js';

/** What a batch of several documents may read and write. A small event can stand for a large document. */
export const BATCH_BYTES = { read: 6 * 2 ** 20, written: 16 * 2 ** 20 };
/** SurrealDB closes a connection that sends it over 128 MiB at once. */
export const MAX_COMMIT_BYTES = 120 * 2 ** 20;

/** A chunk's digests, field names and table names, in its text's record and its vector's. */
const CHUNK_OVERHEAD = 400;
/** Chunks are seldom full, so this is less than a token has. */
const CHARACTERS_A_TOKEN = 2;
/** Stands in until the model has answered. */
const USUAL_DIMENSION = 1024;

/** The batch is `factor` times as large as it may be. Nothing of it was written. */
export class BatchTooLarge extends Error {
  constructor(readonly factor: number) {
    super('the batch is too large');
  }
}

/** Runs `work` on the items, or on parts of them in order where it throws Oversize. It must not for one item. */
export async function runInParts<Item, Result>(
  items: Item[],
  work: (part: Item[]) => Promise<Result[]>,
): Promise<Result[]> {
  try {
    return await work(items);
  } catch (error) {
    if (!(error instanceof BatchTooLarge) || items.length <= 1) throw error;
    const size = Math.max(1, Math.min(items.length >> 1, Math.floor(items.length / error.factor)));
    const results: Result[][] = [];
    for (let at = 0; at < items.length; at += size)
      results.push(await runInParts(items.slice(at, at + size), work));
    return results.flat();
  }
}

/** The size of a document's own record. Its metadata is there for hits, and twice over for filters. */
export function measureRecord({ id, content }: DocumentWrite): number {
  const { columns, merge, metadata, key } = content;
  const texts = [id, key, columns, merge, metadata, metadata, metadata];
  return texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
}

/** About what a text will add to a commit, before it is chunked. */
export function estimateChunkBytes(id: string, text: string, { recipe, dimension }: Generation): number {
  const { maxTokens, overlapTokens } = recipe.chunking;
  const chunks = Math.ceil(
    text.length / (CHARACTERS_A_TOKEN * Math.max(maxTokens - overlapTokens, maxTokens / 2)),
  );
  const numbers = recipe.embedding.provider === 'none' ? 0 : (dimension ?? USUAL_DIMENSION);
  return (
    text.length * (recipe.analysis ? 2 : 1) +
    chunks * (CHUNK_OVERHEAD + 4 * id.length + numbers * BYTES_PER_NUMBER)
  );
}

/** The size of a commit, on the high side. */
export function measureCommit(writes: DocumentWrite[]): number {
  return writes.reduce((sum, write) => sum + measureWrite(write), 0);
}

function measureWrite(write: DocumentWrite): number {
  const named = CHUNK_OVERHEAD / 2 + 2 * Buffer.byteLength(write.id);
  let bytes = measureRecord(write);
  for (const { chunks, refused } of Object.values(write.content.indexed))
    bytes += 34 * (chunks.length + refused.length);
  for (const { addedTexts, addedVectors, removed } of write.chunks) {
    for (const { text, terms = '' } of addedTexts)
      bytes += named + Buffer.byteLength(text) + Buffer.byteLength(terms);
    for (const { embedding } of addedVectors) bytes += named + embedding.length * BYTES_PER_NUMBER;
    bytes += removed.length * named;
  }
  return bytes;
}
