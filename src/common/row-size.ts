import { createLimitError, MAX_EXPANDED_LENGTH, MAX_VALUES } from './input-limits.js';
import { isObject, type Value } from './json.js';
import { ExactNumber } from './numbers.js';

/** Adds up values as they are converted, since JSON in a string or a decimal's scale makes much out of little. */
export class RowSize {
  #values = 0;
  #length = 0;

  /** Throws BadInput once the sum is over a limit. */
  add(value: Value): void {
    if (typeof value === 'string') this.#length += measureStoredLength(value);
    else if (value instanceof ExactNumber) this.#length += value.text.length;
    else if (Array.isArray(value)) for (const inner of value) this.add(inner);
    else if (isObject(value)) {
      for (const name of Object.keys(value)) {
        this.add(name);
        this.add(value[name] ?? null);
      }
    }
    if (++this.#values > MAX_VALUES) throw createLimitError('values');
    if (this.#length > MAX_EXPANDED_LENGTH) throw createLimitError('expanded');
  }
}

/** CSV holds in one byte a control character for which JSON needs six. */
function measureStoredLength(text: string): number {
  // eslint-disable-next-line no-control-regex
  const escaped = /[\0-\x07\v\x0E-\x1F]/g;
  let length = text.length;
  while (escaped.test(text)) length += 5;
  return length;
}
