import type { ModelRecipe, Recipe } from '../../api/recipe.js';

type Model = Pick<ModelRecipe, 'provider' | 'model'>;

/** A recipe as the store holds it. Release 0.2.0 knows `actual`, and no earlier release knows `hidden`. */
interface StoredRecipe extends Recipe {
  embedding: ModelRecipe & { actual?: Model; hidden?: Model };
}

const UNLOADABLE = { provider: 'local', model: '(needs a later release of rag-operator)' } as const;

/**
 * A pod of an earlier release would fill the generation without the prefix, the model's settings, the terms or the
 * formats. So such a recipe shows it a model that cannot be loaded, and it leaves those documents pending for the
 * newer pods.
 */
export function encodeRecipe(recipe: Recipe): StoredRecipe {
  const { provider, model, documentPrefix, useModelSettings } = recipe.embedding;
  const isLater = recipe.analysis ?? recipe.markup ?? recipe.throughLists;
  if (!isLater && !documentPrefix && !useModelSettings) return recipe;
  const field = isLater ? 'hidden' : 'actual';
  return { ...recipe, embedding: { ...recipe.embedding, ...UNLOADABLE, [field]: { provider, model } } };
}

export function decodeRecipe(stored: StoredRecipe): Recipe {
  const { actual, hidden, ...embedding } = stored.embedding;
  return { ...stored, embedding: { ...embedding, ...(hidden ?? actual) } };
}
