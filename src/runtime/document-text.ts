import { z } from 'zod';
import { addRelations, deserializeDocument } from '../indexing/documents/document.js';
import { decodeRefusal, iterateBlocks } from '../indexing/documents/outline.js';
import { loadRenderer } from '../indexing/documents/render.js';
import { getKnownColumns } from '../indexing/events/row.js';
import { toShownMetadata } from '../search/build-hits.js';
import { hitSchema } from '../search/response.js';
import type { StoredDocument } from '../store/documents/document-record.js';
import type { PipelineState } from '../store/generations/pipeline-state.js';

export const documentTextSchema = hitSchema
  .pick({ id: true, table: true, title: true, url: true, metadata: true })
  .extend({ text: z.string().describe('All that the template gives, with markup read as text.') });

export type DocumentText = z.output<typeof documentTextSchema>;

/** A shown document as the serving generation reads it, before it is cut into chunks. */
export async function toDocumentText(
  stored: StoredDocument,
  { serving, shape }: PipelineState,
): Promise<DocumentText> {
  const { row, joined } = deserializeDocument(stored);
  const outline = (await loadRenderer(serving.recipe, shape.key))(getKnownColumns(addRelations(row, joined)));
  const blocks = decodeRefusal(outline) ? [] : Array.from(iterateBlocks(outline), ([{ text }]) => text);
  return {
    id: stored.key,
    table: stored.table || undefined,
    ...toShownMetadata(stored.metadata, shape.metadata),
    text: blocks.filter(Boolean).join('\n\n'),
  };
}
