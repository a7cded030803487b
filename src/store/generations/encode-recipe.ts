import type { ModelRecipe, Recipe } from '../../api/recipe.js';

/** A recipe as the store holds it. */
interface StoredRecipe extends Recipe {
  embedding: ModelRecipe & { actual?: Pick<ModelRecipe, 'provider' | 'model'> };
}

const UNLOADABLE = { provider: 'local', model: '(needs a later release of rag-operator)' } as const;

/**
 * A pod of release 0.1.0 knows no prefix or model settings, and would put vectors made without them into the generation.
 * So such a recipe shows it a model that cannot be loaded, and it leaves those documents pending for the newer pods.
 */
export function encodeRecipe(recipe: Recipe): StoredRecipe {
  const { provider, model, documentPrefix, useModelSettings } = recipe.embedding;
  if (!documentPrefix && !useModelSettings) return recipe;
  return { ...recipe, embedding: { ...recipe.embedding, ...UNLOADABLE, actual: { provider, model } } };
}

export function decodeRecipe(stored: StoredRecipe): Recipe {
  const { actual, ...embedding } = stored.embedding;
  return actual
    ? { ...stored, embedding: { ...embedding, provider: actual.provider, model: actual.model } }
    : stored;
}
