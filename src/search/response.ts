import { z } from 'zod';

const highlight = z.object({
  start: z.int().describe('In Unicode code points from the start of the text.'),
  end: z.int().describe('The first code point after it.'),
});

export const documentFields = {
  id: z.string().describe('The key as text, or for several columns a JSON array of texts.'),
  table: z.string().optional().describe('Present where the source names one.'),
};

export const columnsSchema = z.record(z.string(), z.unknown());

export const hitSchema = z.object({
  ...documentFields,
  title: z.string().optional().describe('From spec.document.title, unless that gives no text.'),
  url: z
    .string()
    .optional()
    .describe('From spec.document.url, unless a value is missing. It may have any scheme.'),
  score: z.number().describe('Higher is better: a similarity, BM25, or their fusion.'),
  similarity: z
    .number()
    .optional()
    .describe(
      "The chunk's score in vector mode. Absent in keyword mode, and if no vector could be compared.",
    ),
  keywordScore: z
    .number()
    .optional()
    .describe("The chunk's score by the question's words, or 0 if it has none. Absent in vector mode."),
  text: z.string().describe("The chunk's text."),
  metadata: columnsSchema.describe('The columns and paths of spec.document.metadata.'),
  chunk: z.int().optional().describe('With chunks: all, its place in the document, from 0.'),
  highlights: z.array(highlight).optional(),
  columns: columnsSchema.optional(),
});

const correction = z.object({
  typed: z.string().describe('A word of the question that no chunk has.'),
  searched: z.string().describe('The word that keyword search took in its place.'),
});

const facetCount = z.object({
  value: z.union([z.string(), z.number(), z.boolean()]).optional().describe('Absent for a range.'),
  from: z.number().optional().describe("A range's least number. The first range has none."),
  to: z.number().optional().describe('The least number above the range. The last range has none.'),
  count: z.int().describe('How many of the counted documents have it.'),
});

const counted = z.object({
  set: z
    .enum(['all', 'best', 'some'])
    .describe('Every match, the best matches, or with no question an arbitrary part of too many.'),
  documents: z.int(),
});

export const searchResponseSchema = z.object({
  hits: z.array(hitSchema).describe('By sort, then by score, and equal scores by table and key.'),
  facets: z.record(z.string(), z.array(facetCount)).optional().describe('By column.'),
  counted: counted.optional().describe('The documents that sort, boost and facets covered.'),
  corrections: z.array(correction).optional(),
  partial: z.literal(true).optional().describe('Present when the answer is not all that was asked for.'),
  warnings: z.array(z.string()).optional().describe('Why it is partial.'),
});

export type Highlight = z.output<typeof highlight>;
export type Correction = z.output<typeof correction>;
export type FacetCount = z.output<typeof facetCount>;
export type Hit = z.output<typeof hitSchema>;
export type SearchResponse = z.output<typeof searchResponseSchema>;
