import { isObject, type Value } from '../../common/json.js';
import { blankNuls } from '../../common/normalize-text.js';
import { dropIndexes, isWithin } from '../../common/paths.js';
import { stripBinaryRuns } from './binary-runs.js';
import type { Readers } from './markup/load-readers.js';

const MAX_NAME_LENGTH = 60;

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

/** As `formatValue`, for a list that comes from related rows. Names are separated by commas, and prose by blank lines. */
export function formatRows(value: Value | undefined, path: string, readers: Readers): string {
  const hasFormat = [...readers.keys()].some(
    (other) => isWithin(other, dropIndexes(path)) || isWithin(dropIndexes(path), other),
  );
  if (hasFormat || !Array.isArray(value)) return formatValue(value, path, readers);
  const isName = (text: string): boolean =>
    text.length <= MAX_NAME_LENGTH && !/[,:\n]|\p{Sentence_Terminal}$/u.test(text);
  return value
    .map(formatPlain)
    .filter(Boolean)
    .reduce(
      (text, item, at, all) =>
        text + (at === 0 ? '' : isName(item) && isName(all[at - 1] ?? '') ? ', ' : '\n\n') + item,
      '',
    );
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
