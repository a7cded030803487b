import { z } from 'zod';
import { formerEndpointsField } from './embedding-endpoints.js';
import { providerAddress, secretKeyRef } from './fields.js';

const limit = (description: string): z.ZodOptional<z.ZodInt> =>
  z.int().min(1).optional().describe(description);

const limits = z.strictObject({
  requestsPerMinute: limit('The most requests a minute. They are spaced evenly.'),
  tokensPerMinute: limit('The most tokens a minute.'),
  tokensPerDay: limit('The budget for a day in UTC. Once it is spent, documents wait as pending.'),
});

const prefix = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().max(1024).optional().describe(`${description} A local model's own prompt is the default.`);

const fields = z.strictObject({
  provider: z
    .enum(['mistral', 'openai', 'local', 'none'])
    .default('mistral')
    .describe(
      'Who makes the vectors: Mistral, any OpenAI-compatible server, an ONNX model in process, or nobody.',
    ),
  model: z
    .string()
    .min(1)
    .max(1024)
    .optional()
    .describe(
      'By default mistral-embed, text-embedding-3-small or all-MiniLM-L6-v2. For local, a hub name or a folder.',
    ),
  apiKeySecretRef: secretKeyRef('apiKey').optional().describe('The Secret that holds the API key.'),
  baseUrl: providerAddress.optional().describe("The provider's address, if not its public one."),
  caSecretRef: secretKeyRef('ca.crt')
    .optional()
    .describe(
      'The Secret with the certificate of a private authority, for the provider, the hub or a proxy.',
    ),
  formerEndpoints: formerEndpointsField,
  documentPrefix: prefix('What the model is given before every chunk, such as "passage: ".'),
  queryPrefix: prefix('What the model is given before every question, such as "query: ".'),
  useModelSettings: z
    .boolean()
    .optional()
    .describe(
      "Whether a local model's own prompts and pooling apply. By default they do, unless the index already has that model without them.",
    ),
  dimensions: z
    .int()
    .min(1)
    .max(16_384)
    .optional()
    .describe("The vector size to ask for. By default the model's own, which is probed."),
  batchSize: z.int().min(1).max(2048).default(128).describe('The most texts in one request.'),
  concurrency: z.int().min(1).max(256).default(4).describe('The most requests in flight from one replica.'),
  timeoutSeconds: z.int().min(1).max(600).default(30).describe('How long one request may take.'),
  limits: limits.optional().describe('Limits that all replicas share, and that outlive a restart.'),
});

export const embeddingSchema = fields.superRefine((spec, context) => {
  const refuse = (field: keyof typeof spec, message: string): void => {
    if (spec[field] !== undefined) context.addIssue({ code: 'custom', path: [field], message });
  };
  if (spec.provider !== 'local') refuse('useModelSettings', 'is only for the provider local');
  if (spec.provider === 'none') {
    for (const field of ['documentPrefix', 'queryPrefix', 'caSecretRef'] as const)
      refuse(field, 'does nothing with the provider none');
  }
});

export type EmbeddingSpec = z.output<typeof embeddingSchema>;
export type Limits = z.output<typeof limits>;
export type ProviderName = EmbeddingSpec['provider'];

export const DEFAULT_MODELS: Record<ProviderName, string> = {
  mistral: 'mistral-embed',
  openai: 'text-embedding-3-small',
  local: 'all-MiniLM-L6-v2',
  none: '',
};

/** Whether a local model's name is one of those that the default model goes by. */
export function isDefaultLocalModel(name: string): boolean {
  return ['', 'sentence-transformers/', 'Xenova/'].some((owner) => name === owner + DEFAULT_MODELS.local);
}
