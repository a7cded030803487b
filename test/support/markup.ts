import { buildRecipe } from '../../src/api/recipe.js';
import { estimatingTokenizer } from '../../src/embedding/tokenizer.js';
import { chunkText } from '../../src/indexing/documents/chunk.js';
import { loadRenderer } from '../../src/indexing/documents/render.js';
import { buildPipeline } from './pipeline.js';

/** The text that a `spec.document` makes of a row. */
export async function renderRow(document, row) {
  const render = await loadRenderer(buildRecipe(buildPipeline({ document }).spec), ['id']);
  return render(new Map(Object.entries(row)));
}

export async function chunkRow(document, row, maxTokens = 400) {
  const chunking = { version: 1, maxTokens, overlapTokens: Math.floor(maxTokens / 10) };
  return chunkText(await renderRow(document, row), chunking, estimatingTokenizer, 20_000);
}

/** The chunks of one value in a format. */
export const chunkMarkup = (format: string | undefined, body, maxTokens?: number) =>
  chunkRow({ template: '{{body}}', formats: format && { body: format } }, { body }, maxTokens);
