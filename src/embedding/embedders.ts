import type { EmbeddingSpec } from '../api/embedding.js';
import { API_KEY_VARIABLES, keyVariableOf, secretValue } from '../api/environment.js';
import { type ModelRecipe, sameModel } from '../api/recipe.js';
import type { Logger } from '../common/log.js';
import { Embedder, type EmbedderOptions } from './embedder.js';
import type { Provider } from './provider.js';

/** The key in the Secret's own variable, which is all that the operator's pods have, else in the provider's. */
export function apiKeyFrom(
  env: NodeJS.ProcessEnv,
  { provider, apiKeySecretRef: ref }: Pick<ModelRecipe, 'provider' | 'apiKeySecretRef'>,
): string | undefined {
  const named = ref && env[keyVariableOf(ref)];
  return secretValue((named ?? env[API_KEY_VARIABLES[provider] ?? ''])?.trim());
}

type Events = EmbedderOptions['events'];

export interface EmbeddersOptions extends Pick<EmbedderOptions, 'signal' | 'gate' | 'joinUpTo'> {
  spec: EmbeddingSpec;
  /** The spec's own model. */
  own?: ModelRecipe;
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** For all models, or for each. */
  events: Events | ((recipe: ModelRecipe) => Events);
}

/** One Embedder per model in use. The model comes from a generation's recipe, and the tuning from the spec. */
export class Embedders {
  readonly #made = new Map<string, Promise<Embedder>>();

  constructor(private readonly options: EmbeddersOptions) {}

  /** Undefined for the provider `none`. */
  async of(stored: ModelRecipe): Promise<Embedder | undefined> {
    if (stored.provider === 'none') return undefined;
    const { env, own = stored } = this.options;
    // A pod from before an edit of the Secret's name goes on with the address and the key that it has.
    const recipe = sameModel(stored, own) && !apiKeyFrom(env, stored) && apiKeyFrom(env, own) ? own : stored;
    const { provider, model, dimensions, baseUrl, apiKeySecretRef: ref } = recipe;
    const identity = JSON.stringify([provider, model, dimensions, baseUrl, ref?.name, ref?.key]);
    const embedder = this.#made.get(identity) ?? this.#make(recipe);
    this.#made.set(identity, embedder);
    return embedder;
  }

  async #make(recipe: ModelRecipe): Promise<Embedder> {
    const { spec, events, signal, gate, joinUpTo } = this.options;
    return new Embedder(await this.#provider(recipe), {
      dimensions: recipe.dimensions,
      batchSize: spec.batchSize,
      // A local model already uses every core.
      concurrency: recipe.provider === 'local' ? 1 : spec.concurrency,
      timeoutMs: spec.timeoutSeconds * 1000,
      events: typeof events === 'function' ? events(recipe) : events,
      signal,
      gate,
      joinUpTo,
    });
  }

  /** Each provider's libraries are loaded only when it is used. */
  async #provider(recipe: ModelRecipe): Promise<Provider> {
    const { env, log } = this.options;
    if (recipe.provider === 'local')
      return (await import('./local/provider.js')).localProvider(recipe.model, env, log);
    const hosted = { ...recipe, apiKey: apiKeyFrom(env, recipe) };
    if (recipe.provider === 'mistral') return (await import('./mistral.js')).mistralProvider(hosted);
    return (await import('./openai.js')).openaiProvider(hosted);
  }
}
