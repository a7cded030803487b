import { z } from 'zod';
import { searchRequestSchema } from '../request.js';
import { hitSchema, searchResponseSchema } from '../response.js';

const { query, filter, mode, operators, generation } = searchRequestSchema.shape;

const turn = z.strictObject({ role: z.enum(['user', 'assistant']), content: z.string().min(1).max(32_768) });

export const answerRequestSchema = z.strictObject({
  query: query.unwrap().describe('The question.'),
  filter,
  mode,
  operators,
  generation,
  limit: z
    .int()
    .min(1)
    .max(100)
    .default(10)
    .describe('The most chunks to retrieve. Those that fit the context are given.'),
  history: z
    .array(turn)
    .max(100)
    .default([])
    .describe('The earlier turns of the conversation, oldest first.'),
  stream: z.boolean().default(false).describe('Answer in lines of JSON, as the model writes.'),
});

const citation = hitSchema.extend({
  number: z.int().describe('The answer cites it as [number]. It is its place in the list, from 1.'),
});

export const answerSchema = z.object({
  answer: z.string(),
  citations: z
    .array(citation)
    .describe('The passages that the answer cites, each with all of the text that the model was given.'),
  finish: z
    .enum(['complete', 'truncated', 'noHits'])
    .describe(
      'Truncated was ended by spec.answering.maxTokens or by the provider. With noHits, no model was asked.',
    ),
  warnings: searchResponseSchema.shape.warnings,
});

export const answerLineSchema = z.union([
  z.object({ type: z.literal('text'), text: z.string() }).describe('The next piece of the answer.'),
  z
    .object({ type: z.literal('citation'), citation })
    .describe('It comes before the text that first cites it.'),
  answerSchema.extend({ type: z.literal('done') }).describe('The last line, with the whole answer.'),
]);

export type AnswerRequest = z.output<typeof answerRequestSchema>;
export type Turn = z.output<typeof turn>;
export type Citation = z.output<typeof citation>;
export type Answer = z.output<typeof answerSchema>;
export type AnswerLine = z.output<typeof answerLineSchema>;

/** The whole answer, once its lines have all come. */
export async function collectAnswer(lines: AsyncIterable<AnswerLine>): Promise<Answer> {
  for await (const line of lines) {
    if (line.type === 'done')
      return { answer: line.answer, citations: line.citations, finish: line.finish, warnings: line.warnings };
  }
  throw new Error('the answer has no last line');
}
