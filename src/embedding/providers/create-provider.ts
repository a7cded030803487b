import type { ProviderName } from '../../api/spec/embedding.js';
import type { HostedOptions } from './http/hosted-provider.js';
import type { LocalModels } from './local/model-cache.js';
import type { Provider } from './provider.js';

/**
 * Has a case for each provider that the manifest can name (api/spec/embedding.ts). A hosted one also has its key's
 * variable in api/environment.ts, and its prices in prices.ts. Its libraries are loaded only when it is used.
 */
export async function createProvider(
  name: Exclude<ProviderName, 'none'>,
  options: HostedOptions,
  localModels: LocalModels,
): Promise<Provider> {
  switch (name) {
    case 'local':
      return localModels.provide(options);
    case 'mistral':
      return (await import('./mistral.js')).createMistralProvider(options);
    case 'openai':
      return (await import('./openai.js')).createOpenaiProvider(options);
  }
}
