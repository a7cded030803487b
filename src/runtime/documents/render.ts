import { parseTemplate } from '../../api/template.js';
import { field, isObject, type Value } from '../../common/json.js';

export type Render = (columns: ReadonlyMap<string, Value>) => string;

/** Without a template, the text is every text column but the key, in order of name. */
export function renderer(template: string | undefined, keyColumns: string[]): Render {
  if (template === undefined) {
    return (columns) => {
      const names = [...columns.keys()].filter((name) => !keyColumns.includes(name)).sort();
      return tidy(
        names
          .map((name) => columns.get(name))
          .filter((value) => typeof value === 'string')
          .join('\n\n'),
      );
    };
  }

  const parts = parseTemplate(template);
  return (columns) => {
    const pieces = parts.map((part) => ('text' in part ? part.text : textOf(lookUp(columns, part.column))));
    // The template's own words are not worth indexing by themselves.
    const hasText = parts.some((part, index) => 'column' in part && pieces[index]?.trim());
    return hasText ? tidy(pieces.join('')) : '';
  };
}

function lookUp(columns: ReadonlyMap<string, Value>, reference: string): Value | undefined {
  if (columns.has(reference)) return columns.get(reference);
  const [column = '', ...path] = reference.split('.');
  return path.reduce<Value | undefined>((value, name) => {
    if (Array.isArray(value)) return value[Number(name)];
    return isObject(value) ? field(value, name) : undefined;
  }, columns.get(column));
}

function textOf(value: Value | undefined): string {
  if (value === null || value === undefined) return '';
  if (Array.isArray(value)) return value.map(textOf).filter(Boolean).join(', ');
  if (!isObject(value)) return String(value);
  // Sorted, because a source may give the same object with its names in another order.
  const members = Object.keys(value)
    .sort()
    .map((name) => [name, textOf(value[name])]);
  return members
    .filter(([, text]) => text)
    .map((member) => member.join(': '))
    .join(', ');
}

function tidy(text: string): string {
  return text.toWellFormed().replace(/\r\n?/g, '\n').replaceAll('\0', ' ').trim();
}
