import type { EmbeddingSpec, ProviderName } from '../api/embedding.js';
import { API_KEY_VARIABLES, secretValue } from '../api/environment.js';
import type { ModelRecipe } from '../api/recipe.js';
import type { Logger } from '../common/log.js';
import { Embedder, type EmbedderOptions } from './embedder.js';
import type { Provider } from './provider.js';

export function apiKeyFrom(env: NodeJS.ProcessEnv, provider: ProviderName): string | undefined {
  return secretValue(env[API_KEY_VARIABLES[provider] ?? '']?.trim());
}

export interface EmbeddersOptions extends Pick<EmbedderOptions, 'events' | 'signal'> {
  spec: EmbeddingSpec;
  env: NodeJS.ProcessEnv;
  log: Logger;
}

/** One Embedder per model in use. The model comes from a generation's recipe, and the tuning from the spec. */
export class Embedders {
  readonly #made = new Map<string, Promise<Embedder>>();

  constructor(private readonly options: EmbeddersOptions) {}

  /** Undefined for the provider `none`. */
  async of(recipe: ModelRecipe): Promise<Embedder | undefined> {
    if (recipe.provider === 'none') return undefined;
    const identity = JSON.stringify([recipe.provider, recipe.model, recipe.dimensions, recipe.baseUrl]);
    const embedder = this.#made.get(identity) ?? this.#make(recipe);
    this.#made.set(identity, embedder);
    return embedder;
  }

  async #make(recipe: ModelRecipe): Promise<Embedder> {
    const { spec, events, signal } = this.options;
    return new Embedder(await this.#provider(recipe), {
      dimensions: recipe.dimensions,
      batchSize: spec.batchSize,
      // A local model already uses every core.
      concurrency: recipe.provider === 'local' ? 1 : spec.concurrency,
      timeoutMs: spec.timeoutSeconds * 1000,
      events,
      signal,
    });
  }

  /** Each provider's libraries are loaded only when it is used. */
  async #provider(recipe: ModelRecipe): Promise<Provider> {
    const { env, log } = this.options;
    if (recipe.provider === 'local')
      return (await import('./local/provider.js')).localProvider(recipe.model, env, log);
    const hosted = { ...recipe, apiKey: apiKeyFrom(env, recipe.provider) };
    if (recipe.provider === 'mistral') return (await import('./mistral.js')).mistralProvider(hosted);
    return (await import('./openai.js')).openaiProvider(hosted);
  }
}
