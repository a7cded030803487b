import { DEFAULT_MODELS, isDefaultLocalModel } from '../../../api/spec/embedding.js';
import type { Logger } from '../../../common/log.js';
import type { Provider } from '../provider.js';
import { createLocalProvider, type LocalRecipe } from './local-provider.js';
import { ModelHandle } from './lazy-model.js';

/** The local models of a process. Each is loaded once, however many recipes use it. */
export class LocalModels {
  readonly #models = new Map<string, ModelHandle>();

  constructor(
    private readonly env: NodeJS.ProcessEnv,
    private readonly log: Logger,
  ) {}

  /** Nothing is loaded until the provider is used. */
  provide(recipe: LocalRecipe): Provider {
    const name = toCanonicalName(recipe.model);
    const model = this.#models.get(name) ?? new ModelHandle(name, this.env, this.log);
    this.#models.set(name, model);
    return createLocalProvider(model, recipe, this.env, this.log);
  }

  /** Frees all but the models of these names. */
  retain(names: string[]): void {
    const kept = new Set(names.map(toCanonicalName));
    for (const [name, model] of this.#models) {
      if (kept.has(name)) continue;
      this.#models.delete(name);
      model.close();
    }
  }
}

function toCanonicalName(name: string): string {
  return isDefaultLocalModel(name) ? DEFAULT_MODELS.local : name;
}
