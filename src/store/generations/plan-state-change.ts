import { isDeepStrictEqual } from 'node:util';
import type { PipelineSpec } from '../../api/pipeline.js';
import {
  buildRecipe,
  diffRecipes,
  hasSameVectors,
  isSameModel,
  type ModelRecipe,
  NEW_ANALYSIS,
  type Recipe,
} from '../../api/recipe.js';
import type { Generation, PipelineState, StateRecord } from './pipeline-state.js';
import { planShapeChanges, toShape } from './plan-column-rewrite.js';
import { planRelationEdit } from './plan-relation-edit.js';

/** What must be written for the stored state to follow a spec. */
interface StateChange {
  changes: Partial<StateRecord>;
  /** Those to write: a new one, and those whose model has another address, Secret or query prefix. */
  generations: Generation[];
  /** The generation that has the spec's recipe. */
  target: Generation;
}

export function planStateChange(state: PipelineState, spec: PipelineSpec): StateChange {
  const recipe = buildRecipe(
    spec,
    state.generations.map((one) => one.recipe),
  );
  const found = findGeneration(state, recipe);
  const target = found ?? createGeneration(state, recipe);
  const { relations, ...declared } = toShape(spec);
  // Documents keep their relations until the edit of those has got far enough.
  const served = state.shape.relations;
  const shape = planShapeChanges(state.record, {
    ...declared,
    ...(served !== undefined && { relations: served }),
  });
  const wanted: Partial<StateRecord> = {
    policy: spec.generations,
    ...planRoleChanges(state, target),
    ...shape,
    relationEdit: planRelationEdit(state.record, { ...declared, relations }, spec),
  };
  if (shape.shape?.where !== state.shape.where) wanted.retest = state.record.version + 1;
  // Nothing rewrites a donor, so it would keep the excluded text.
  if (shape.reshape?.purging) wanted.donor = undefined;

  const moved = state.generations.flatMap((one) => updateInPlace(one, recipe.embedding) ?? []);
  const changed = Object.entries(wanted).filter(
    ([name, value]) => !isDeepStrictEqual(value, state.record[name as keyof StateRecord]),
  );
  return { changes: Object.fromEntries(changed), generations: found ? moved : [...moved, target], target };
}

/** A build that copies from a donor ends before a new analysis begins, since a state has room for one donor. */
function findGeneration(
  { generations, next, record }: PipelineState,
  recipe: Recipe,
): Generation | undefined {
  const canWait = (one: Generation): boolean => one === next && record.donor !== undefined;
  return generations.find((one) =>
    diffRecipes(one.recipe, recipe).every((change) => change === NEW_ANALYSIS && canWait(one)),
  );
}

function createGeneration({ record, kept }: PipelineState, recipe: Recipe): Generation {
  const sizes = kept.filter((one) => areInterchangeable(one.recipe.embedding, recipe.embedding));
  return { number: record.last + 1, recipe, dimension: sizes.find((one) => one.dimension)?.dimension };
}

function planRoleChanges(
  { record, next, kept }: PipelineState,
  { number, recipe }: Generation,
): Partial<StateRecord> {
  if (number === record.next?.number) return {};
  if (number === record.serving) return { next: undefined, donor: undefined };
  if (number === record.previous?.number)
    return { next: { number, stage: 'returning' }, previous: undefined, donor: undefined };
  const donor = [next, kept.find((one) => one.number === record.donor)].find(
    (one) => one && areInterchangeable(one.recipe.embedding, recipe.embedding),
  );
  return { next: { number, stage: 'building' }, donor: donor?.number, last: number };
}

/** Applies the settings that do not change the generation's vectors. Undefined if none of them differs. */
function updateInPlace(generation: Generation, wanted: ModelRecipe): Generation | undefined {
  const stored = generation.recipe.embedding;
  if (!isSameModel(stored, wanted)) return undefined;
  const { baseUrl, apiKeySecretRef } = wanted;
  // Questions must match the way that the generation's own chunks were embedded.
  const { queryPrefix } = hasSameVectors(stored, wanted) ? wanted : stored;
  const before = [stored.baseUrl, stored.apiKeySecretRef, stored.queryPrefix];
  if (isDeepStrictEqual(before, [baseUrl, apiKeySecretRef, queryPrefix])) return undefined;
  const embedding = { ...stored, baseUrl, apiKeySecretRef, queryPrefix };
  return { ...generation, recipe: { ...generation.recipe, embedding } };
}

function areInterchangeable(a: ModelRecipe, b: ModelRecipe): boolean {
  return isSameModel(a, b) && hasSameVectors(a, b);
}
