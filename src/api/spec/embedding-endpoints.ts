import { z } from 'zod';
import { providerAddress, secretKeyRef } from './fields.js';

/** Where a model is called, and with which key. A local model has no address but its name. */
export const endpointSchema = z.strictObject({
  provider: z.enum(['mistral', 'openai', 'local']).describe('The provider.'),
  baseUrl: providerAddress.optional().describe('Its address, if not its public one.'),
  apiKeySecretRef: secretKeyRef('apiKey').optional().describe('The Secret whose key may go there.'),
  model: z.string().min(1).max(1024).optional().describe('For local alone: the hub name or the folder.'),
});

export type Endpoint = z.output<typeof endpointSchema>;

export const formerEndpointsField = z
  .array(endpointSchema)
  .max(16)
  .optional()
  .describe(
    'Providers that older generations may still call. The operator remembers those that it has seen.',
  );

type Model = Omit<Endpoint, 'provider'> & { provider: Endpoint['provider'] | 'none' };

/** Undefined for the provider `none`, which calls nothing. */
export function toEndpoint({ provider, model, baseUrl, apiKeySecretRef: ref }: Model): Endpoint | undefined {
  if (provider === 'none') return undefined;
  if (provider === 'local') return { provider, model };
  return { provider, baseUrl, apiKeySecretRef: ref && { name: ref.name, key: ref.key } };
}

/** Equal for equal endpoints. */
export function toEndpointKey(model: Model): string {
  return JSON.stringify(toEndpoint(model) ?? null);
}

/** Each endpoint once, in a fixed order. */
export function dedupeEndpoints(models: Model[]): Endpoint[] {
  return [...new Map(models.map((model) => [toEndpointKey(model), toEndpoint(model)]))]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, endpoint]) => endpoint ?? []);
}
