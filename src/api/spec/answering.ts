import { z } from 'zod';
import { providerAddress, secretKeyRef } from './fields.js';

export const answeringSchema = z.strictObject({
  provider: z
    .enum(['mistral', 'openai'])
    .default('mistral')
    .describe('Mistral, or any OpenAI-compatible server.'),
  model: z.string().min(1).max(1024).describe('The chat model, such as mistral-small-latest.'),
  apiKeySecretRef: secretKeyRef('apiKey').optional().describe('The Secret that holds the API key.'),
  baseUrl: providerAddress.optional().describe("The provider's address, if not its public one."),
  instructions: z
    .string()
    .min(1)
    .max(8192)
    .optional()
    .describe("Added to the model's instructions, for the tone or the audience."),
  contextTokens: z
    .int()
    .min(200)
    .max(1_000_000)
    .default(4000)
    .describe('The most tokens of passages and earlier turns in a request, by estimate.'),
  maxTokens: z.int().min(1).max(100_000).default(1000).describe('The most tokens in an answer.'),
  minSimilarity: z
    .number()
    .min(-1)
    .max(1)
    .default(0.3)
    .describe("A hit with none of the question's words is relevant only from this similarity up."),
  tokensPerDay: z
    .int()
    .min(1)
    .optional()
    .describe('The budget of all replicas for a day in UTC, prompts included.'),
  timeoutSeconds: z.int().min(1).max(600).default(60).describe('How long the model may be silent.'),
});

export type AnsweringSpec = z.output<typeof answeringSchema>;
