import type { ModelRecipe } from '../api/recipe.js';
import type { EmbeddingSpec, ProviderName } from '../api/spec/embedding.js';
import type { Logger } from '../common/log.js';
import { Embedder, type EmbedderOptions } from './embedder.js';
import { type ModelAccess, resolveModelAccess } from './model-credentials.js';
import { createProvider } from './providers/create-provider.js';
import { LocalModels } from './providers/local/model-cache.js';
import { createRefusingProvider } from './providers/provider.js';
import { RateLimiter } from './requests/rate-limiter.js';

interface EmbedderPoolOptions extends Pick<EmbedderOptions, 'signal' | 'admission' | 'joinUpTo'> {
  spec: EmbeddingSpec;
  /** The spec's own model. */
  own?: ModelRecipe;
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** The store is a folder, which only its user writes. */
  trustStore?: boolean;
  /** Gives the listeners for one model. */
  events: (recipe: ModelRecipe) => EmbedderOptions['events'];
}

/** One Embedder per model in use. The model comes from a generation's recipe, and the tuning from the spec. */
export class EmbedderPool {
  readonly #embedders = new Map<string, Promise<Embedder>>();
  readonly #rateLimiters = new Map<string, RateLimiter>();
  readonly #local: LocalModels;

  constructor(private readonly options: EmbedderPoolOptions) {
    this.#local = new LocalModels(options.env, options.log);
  }

  /** Undefined for the provider `none`. */
  async get(stored: ModelRecipe): Promise<Embedder | undefined> {
    const { provider } = stored;
    if (provider === 'none') return undefined;
    const access = this.#resolveAccess(stored);
    const key = toEmbedderKey(access);
    const embedder = this.#embedders.get(key) ?? this.#create(provider, access);
    this.#embedders.set(key, embedder);
    return embedder;
  }

  /** Frees whatever none of these recipes uses. */
  retain(recipes: ModelRecipe[]): void {
    const used = recipes.map((recipe) => this.#resolveAccess(recipe));
    keepOnly(this.#embedders, used.map(toEmbedderKey));
    keepOnly(this.#rateLimiters, used.map(toRateLimitKey));
    this.#local.retain(recipes.filter(({ provider }) => provider === 'local').map(({ model }) => model));
  }

  #resolveAccess(stored: ModelRecipe): ModelAccess {
    const { own, env, spec, trustStore = false } = this.options;
    return resolveModelAccess(stored, own, env, { trustStore, former: spec.formerEndpoints });
  }

  async #create(name: Exclude<ProviderName, 'none'>, access: ModelAccess): Promise<Embedder> {
    const { recipe, apiKey, isBearerToken, refusal } = access;
    const { spec, env, events, signal, admission, joinUpTo } = this.options;
    const rateLimiter = this.#rateLimiters.get(toRateLimitKey(access)) ?? new RateLimiter();
    this.#rateLimiters.set(toRateLimitKey(access), rateLimiter);
    const provider =
      refusal === undefined
        ? await createProvider(name, { ...recipe, apiKey, isBearerToken, env }, this.#local)
        : createRefusingProvider(refusal);
    return new Embedder(provider, {
      dimensions: recipe.dimensions,
      documentPrefix: recipe.documentPrefix,
      queryPrefix: recipe.queryPrefix,
      batchSize: spec.batchSize,
      // A local model already uses every core.
      concurrency: recipe.provider === 'local' ? 1 : spec.concurrency,
      timeoutMs: spec.timeoutSeconds * 1000,
      events: events(recipe),
      rateLimiter,
      signal,
      admission,
      joinUpTo,
    });
  }
}

function toRateLimitKey({ recipe: { provider, model, baseUrl, apiKeySecretRef: ref } }: ModelAccess): string {
  return JSON.stringify(
    provider === 'local' ? [provider, model] : [provider, model, baseUrl, ref?.name, ref?.key],
  );
}

function toEmbedderKey(access: ModelAccess): string {
  const { dimensions, documentPrefix, queryPrefix, useModelSettings } = access.recipe;
  const vectors = [dimensions, documentPrefix, queryPrefix, useModelSettings];
  return JSON.stringify([toRateLimitKey(access), access.refusal, ...vectors]);
}

function keepOnly(map: Map<string, unknown>, keys: string[]): void {
  for (const key of map.keys()) if (!keys.includes(key)) map.delete(key);
}
