import { getField, isObject, type Value } from './json.js';

type GetColumn = (name: string) => Value | undefined;

/**
 * The value of the column of that very name, or else of the dotted path into a column. A number picks an item of a
 * list. Any other step through a list is taken in each item, and gives one flat list, unless `throughLists` is off.
 */
export function lookUpPath(getColumn: GetColumn, path: string, throughLists = true): Value | undefined {
  const whole = getColumn(path);
  if (whole !== undefined || !path.includes('.')) return whole;
  const [column = '', ...steps] = path.split('.');

  function follow(value: Value | undefined, at: number): Value | undefined {
    const step = steps[at];
    if (step === undefined) return value;
    if (!Array.isArray(value)) return isObject(value) ? follow(getField(value, step), at + 1) : undefined;
    if (!Number.isNaN(Number(step))) return follow(value[Number(step)], at + 1);
    return throughLists ? value.flatMap((item) => follow(item, at) ?? []) : undefined;
  }
  return follow(getColumn(column), 0);
}

/** Whether the steps lead to a value, even a null, in at least one item of each list on the way. */
export function hasPath(value: Value | undefined, steps: string[], at = 0): boolean {
  const step = steps[at];
  if (step === undefined) return value !== undefined;
  if (!Array.isArray(value)) return isObject(value) && hasPath(getField(value, step), steps, at + 1);
  return Number.isNaN(Number(step))
    ? value.some((item) => hasPath(item, steps, at))
    : hasPath(value[Number(step)], steps, at + 1);
}

/** The path without the numbers that pick items, so that it is the same for every item of a list. */
export function dropIndexes(path: string): string {
  return path.replace(/\.\d+(?=\.|$)/g, '');
}

/** Whether the path is the other, or leads into it. */
export function isWithin(path: string, other: string): boolean {
  return path === other || path.startsWith(`${other}.`);
}
