import { z } from 'zod';
import type { Pipeline } from '../api/pipeline.js';
import { findSpecWarnings } from '../api/spec-warnings.js';
import {
  buildSchema,
  generationSchema,
  relationsStatusSchema,
  reshapeSchema,
  warningSchema,
} from '../api/status.js';
import type { StateReader } from '../indexing/batches/dependencies.js';
import type { Store } from '../store/client/tables.js';
import { IndexStatusReader } from '../store/status/read-index-status.js';

export const summarySchema = z.object({
  name: z.string(),
  documents: z.int(),
  leftOutRows: z.int().optional().describe('Rows that spec.document.where keeps out. Absent without it.'),
  incompleteDocuments: z.int(),
  pendingDocuments: z.int(),
  chunks: z.int(),
  dimension: z.int().optional(),
  model: z.string().optional().describe('Absent with the provider none.'),
  key: z.array(z.string()).describe('The key columns.'),
  metadata: z.array(z.string()).describe('The columns that filters can test.'),
  generations: z.array(generationSchema).describe('The serving one first.'),
  build: buildSchema.optional(),
  reshape: reshapeSchema.optional(),
  relations: relationsStatusSchema.optional(),
  warnings: z.array(warningSchema).optional(),
});

export type Summary = z.output<typeof summarySchema>;

/** Reads the index's counts, generations and warnings. Throws StoreError. */
export type SummaryReader = () => Promise<Summary>;

export function createSummaryReader(pipeline: Pipeline, store: Store, states: StateReader): SummaryReader {
  const status = new IndexStatusReader(store);
  return async () => {
    const state = await states.read();
    const { spec } = pipeline;
    const { counts, warnings: found = [], ...generations } = await status.read(state, spec);
    const warnings = [...findSpecWarnings(spec), ...found];
    return {
      name: pipeline.metadata.name,
      documents: counts.documents,
      leftOutRows: counts.leftOut,
      incompleteDocuments: counts.incomplete,
      pendingDocuments: counts.pending,
      chunks: counts.chunks,
      dimension: state.serving.dimension,
      model: state.serving.recipe.embedding.model || undefined,
      key: state.shape.key,
      metadata: state.shape.metadata,
      ...generations,
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  };
}
