import { digest } from '../../common/digest.js';
import { BadInput } from '../../common/errors.js';
import type { EmbedResult } from '../../embedding/batch-embedder.js';
import type { ChunkChanges } from '../../store/documents/commit-documents.js';
import type { IndexedChunks } from '../../store/documents/document-record.js';

/** A document's text, and what the generation holds of it now. */
export interface RenderedDocument {
  text: string;
  before: IndexedChunks | undefined;
  /** Ask again for the chunks that the model refused. */
  retry: boolean;
  /** Its chunks may hold a column that is now excluded, or text that a new reader must not see. */
  purged: boolean;
  /** If it has no chunks yet, it is left pending. */
  deferred?: boolean;
}

export interface ChunkPlan {
  /** What the generation holds of the document once the changes are committed. */
  indexed: IndexedChunks | undefined;
  changes: ChunkChanges;
  /** Why some of its text was refused just now. */
  refusal?: BadInput;
  /** How many of the added vectors came from the store. */
  reused: number;
  /** The characters that were not embedded: for being as they were, and for having a stored vector. */
  saved: { unchanged: number; reused: number };
}

export type FetchedVector = EmbedResult & { stored?: true };

/** The chunks for which the model is not asked. */
export function listKeptChunks({ before, retry }: RenderedDocument): Set<string> {
  const settled = new Set(before?.chunks);
  if (retry) for (const hash of before?.refused ?? []) settled.delete(hash);
  for (const hash of before?.waiting ?? []) settled.delete(hash);
  return settled;
}

function buildPlan(
  generation: number,
  indexed: IndexedChunks | undefined,
  changes: Partial<ChunkChanges>,
): ChunkPlan {
  return {
    indexed,
    changes: { generation, pending: false, addedTexts: [], addedVectors: [], removed: [], ...changes },
    reused: 0,
    saved: { unchanged: 0, reused: 0 },
  };
}

/** The plan for a document that needs no model: its text is gone, is as it was, or can wait. */
export function planWithoutEmbedding(
  generation: number,
  { text, before, retry, deferred }: RenderedDocument,
): ChunkPlan | undefined {
  if (text === '') return buildPlan(generation, undefined, { removed: before?.chunks ?? [] });
  if (deferred && !before) return buildPlan(generation, undefined, { pending: true });
  if (before?.text !== digest(text) || (retry && before.refused.length > 0)) return undefined;
  return { ...buildPlan(generation, before, {}), saved: { unchanged: text.length, reused: 0 } };
}

/** The old chunks go on serving, unless they may hold what must not be stored. */
export function planPending(generation: number, { before, purged }: RenderedDocument): ChunkPlan {
  return purged
    ? buildPlan(generation, undefined, { pending: true, removed: before?.chunks ?? [] })
    : buildPlan(generation, before, { pending: true });
}

export function planOversize(
  generation: number,
  { text, before }: RenderedDocument,
  refusal: BadInput,
): ChunkPlan {
  const indexed = { text: digest(text), chunks: [], refused: [digest(text)] };
  return { ...buildPlan(generation, indexed, { removed: before?.chunks ?? [] }), refusal };
}

/** `chunks` is by digest. There is no `getVector` with the provider none. */
export function planChunkChanges(
  generation: number,
  document: RenderedDocument,
  chunks: Map<string, string>,
  getVector: ((hash: string) => FetchedVector | undefined) | undefined,
): ChunkPlan {
  const { text, before } = document;
  const [keptTexts, kept] = [new Set(before?.chunks), listKeptChunks(document)];
  const refused = before?.refused.filter((hash) => kept.has(hash) && chunks.has(hash)) ?? [];
  const indexed: IndexedChunks = { text: digest(text), chunks: [...chunks.keys()], refused };
  const plan = buildPlan(generation, indexed, {
    removed: before?.chunks.filter((hash) => !chunks.has(hash)) ?? [],
  });

  for (const [hash, chunk] of chunks) {
    if (!keptTexts.has(hash)) plan.changes.addedTexts.push({ hash, text: chunk });
    if (kept.has(hash)) plan.saved.unchanged += chunk.length;
    if (!getVector || kept.has(hash)) continue;
    const embedded = getVector(hash);
    if (!embedded || embedded.kind === 'waiting') {
      // The old chunks cannot stay after a purge, so the new ones serve by keyword until their vectors come.
      if (!document.purged) return planPending(generation, document);
      (indexed.waiting ??= []).push(hash);
      indexed.text = '';
      plan.changes.pending = true;
      continue;
    }
    if (embedded.kind === 'refused') {
      indexed.refused.push(hash);
      const message = 'the embedding model refuses some of its text, which is found by keyword only';
      plan.refusal = new BadInput('text-refused', message, embedded.detail);
      continue;
    }
    plan.changes.addedVectors.push({ hash, embedding: embedded.vector });
    if (embedded.stored) {
      plan.reused++;
      plan.saved.reused += chunk.length;
    }
  }
  return plan;
}
