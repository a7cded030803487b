import { isObject, type Value } from '../../common/json.js';
import { blankNuls } from '../../common/normalize-text.js';
import { dropIndexes, isWithin } from '../../common/paths.js';
import { stripBinaryRuns } from './binary-runs.js';
import type { Readers } from './markup/load-readers.js';

/** The text of the value at a path. A format holds for all that lies within its own path. Throws BadInput. */
export function formatValue(value: Value | undefined, path: string, readers: Readers): string {
  if (value === null || value === undefined) return '';
  if (readers.size === 0) return formatPlain(value);
  const general = dropIndexes(path);
  const paths = [...readers.keys()];
  // The paths are in order, so the last is the nearest.
  const own = paths.findLast((other) => isWithin(general, other));
  const hasInner = paths.some((other) => other !== general && isWithin(other, general));
  if (own === undefined && !hasInner) return formatPlain(value);

  const text = own === undefined ? undefined : readers.get(own)?.(value);
  if (text !== undefined) return text;
  if (!Array.isArray(value) && !isObject(value)) return formatPlain(value);
  const members = listMembers(value, (inner, name) =>
    formatValue(inner, name === undefined ? general : `${general}.${name}`, readers),
  );
  return members.join('\n\n');
}

function formatPlain(value: Value): string {
  return blankNuls(stripBinaryRuns(writePlain(value)));
}

function writePlain(value: Value): string {
  if (value === null) return '';
  return Array.isArray(value) || isObject(value) ? listMembers(value, writePlain).join(', ') : String(value);
}

function listMembers(
  value: Value[] | Record<string, Value>,
  format: (inner: Value, name?: string) => string,
): string[] {
  if (Array.isArray(value)) return value.map((item) => format(item)).filter(Boolean);
  // Sorted, because a source may give the same object with its names in another order.
  return Object.keys(value)
    .sort()
    .map((name) => {
      const text = format(value[name] ?? null, name);
      return text && `${blankNuls(name)}: ${text}`;
    })
    .filter(Boolean);
}
