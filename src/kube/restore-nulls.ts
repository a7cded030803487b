import { isDeepStrictEqual } from 'node:util';
import { getField, isObject, readObject, type Value } from '../common/json.js';
import type { PipelineResource } from './kinds.js';

/*
 * A client-side `kubectl apply` drops every field whose value is null, so `where: {deleted_at: null}` would
 * let deleted rows in. The manifest as it was written is in an annotation, and the nulls are taken from there.
 */

export const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

/** The resource's spec, with the tests for null that kubectl has dropped from its conditions. */
export function restoreConditionNulls({ metadata, spec }: PipelineResource): unknown {
  const applied = getNested(readObject(metadata.annotations?.[LAST_APPLIED] ?? '{}'), 'spec');
  const relations = getNested(spec as Value | undefined, 'document', 'relations');
  const owners = Object.keys(isObject(relations) ? relations : {}).map((name) => [
    'document',
    'relations',
    name,
  ]);
  return [['document'], ...owners].reduce(
    (live, path) => {
      const where = getNested(applied, ...path, 'where');
      const restored = isObject(where) ? restoreNulls(getNested(live, ...path, 'where'), where) : undefined;
      return restored === undefined || !isObject(live) ? live : setNested(live, [...path, 'where'], restored);
    },
    spec as Value | undefined,
  );
}

/** What is not an object stays, for validation to refuse. */
function setNested(target: Value, [name, ...names]: string[], value: Value): Value {
  if (name === undefined) return value;
  return isObject(target)
    ? { ...target, [name]: setNested(getField(target, name) ?? {}, names, value) }
    : target;
}

function getNested(value: Value | undefined, ...names: string[]): Value | undefined {
  return names.reduce((inner, name) => (isObject(inner) ? getField(inner, name) : undefined), value);
}

/** What has been edited in another way since, as by `kubectl patch`, stays as it is. */
function restoreNulls(live: Value | undefined, applied: Value): Value | undefined {
  if (live === undefined) return hasOnlyNulls(applied) ? applied : undefined;
  if (!isObject(live) || !isObject(applied))
    return isDeepStrictEqual(dropNulls(live), dropNulls(applied)) ? applied : live;
  const restored = Object.entries(applied).flatMap(([name, inner]): [string, Value][] => {
    const value = restoreNulls(getField(live, name), inner);
    return value === undefined ? [] : [[name, value]];
  });
  return { ...live, ...Object.fromEntries(restored) };
}

function hasOnlyNulls(value: Value): boolean {
  if (!isObject(value)) return value === null;
  const fields = Object.values(value);
  return fields.length > 0 && fields.every(hasOnlyNulls);
}

/** A list keeps its null items, and the objects in it lose their null fields. */
function dropNulls(value: Value): Value {
  if (Array.isArray(value)) return value.map(dropNulls);
  if (!isObject(value)) return value;
  const kept = Object.entries(value).filter(([, inner]) => inner !== null);
  return Object.fromEntries(kept.map(([name, inner]) => [name, dropNulls(inner)]));
}
