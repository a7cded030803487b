import { parseTemplate } from '../../api/template.js';
import { MAX_EXPANDED_LENGTH } from '../../common/input-limits.js';
import { getField, isObject, type Value } from '../../common/json.js';
import type { RowValues } from '../events/row.js';

export type Render = (columns: RowValues) => string;

/** Stands for a text that is over the limit, and so was never built. No real text holds a NUL. */
export const OVERLONG_TEXT = '\0';

const NORMALIZE_BLOCK = 65_536;

/** Without a template, the text is every text column but the key, in order of name. */
export function createRenderer(template: string | undefined, keyColumns: string[]): Render {
  if (template === undefined) {
    return (columns) => {
      const names = [...columns.keys()]
        .filter((name) => !keyColumns.includes(name) && !columns.binary?.has(name))
        .sort();
      const texts = names.map((name) => columns.get(name)).filter((value) => typeof value === 'string');
      return sumLengths(texts) > MAX_EXPANDED_LENGTH ? OVERLONG_TEXT : normalizeText(texts.join('\n\n'));
    };
  }

  const parts = parseTemplate(template);
  return (columns) => {
    const pieces: string[] = [];
    let [length, hasText] = [0, false];
    // A cache by value, since many references may lead to one that is costly to format.
    const formatted = new Map<Value | undefined, string>();
    for (const part of parts) {
      const value = 'text' in part ? part.text : lookUp(columns, part.column);
      const piece = typeof value === 'string' ? value : (formatted.get(value) ?? formatValue(value));
      if (typeof value === 'object') formatted.set(value, piece);
      if ((length += piece.length) > MAX_EXPANDED_LENGTH) return OVERLONG_TEXT;
      // The template's own words are not worth indexing by themselves.
      hasText ||= 'column' in part && piece.trim() !== '';
      pieces.push(piece);
    }
    return hasText ? normalizeText(pieces.join('')) : '';
  };
}

function sumLengths(texts: string[]): number {
  return texts.reduce((sum, text) => sum + text.length, 0);
}

function lookUp(columns: ReadonlyMap<string, Value>, reference: string): Value | undefined {
  if (columns.has(reference)) return columns.get(reference);
  const [column = '', ...path] = reference.split('.');
  return path.reduce<Value | undefined>((value, name) => {
    if (Array.isArray(value)) return value[Number(name)];
    return isObject(value) ? getField(value, name) : undefined;
  }, columns.get(column));
}

function formatValue(value: Value | undefined): string {
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(formatValue).filter(Boolean).join(', ');
  if (!isObject(value)) return String(value);
  // Sorted, because a source may give the same object with its names in another order.
  const members = Object.keys(value)
    .sort()
    .map((name) => {
      const text = formatValue(value[name]);
      return text && `${name}: ${text}`;
    });
  return members.filter(Boolean).join(', ');
}

/** In blocks, since a replacement costs tens of bytes for each match until it is done. */
function normalizeText(text: string): string {
  const blocks: string[] = [];
  for (let start = 0, end; start < text.length; start = end) {
    end = start + NORMALIZE_BLOCK;
    if (text[end] === '\n') end++;
    blocks.push(text.slice(start, end).split(/\r\n?/).join('\n').split('\0').join(' '));
  }
  return blocks.join('').toWellFormed().trim();
}
