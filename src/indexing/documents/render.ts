import type { Recipe } from '../../api/recipe.js';
import { parseTemplate, type TemplatePart } from '../../api/template.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { blankNuls, unifyLineBreaks } from '../../common/normalize-text.js';
import { isWithin, lookUpPath } from '../../common/paths.js';
import type { RowValues } from '../events/row.js';
import { formatRows, formatValue } from './format-value.js';
import { loadReaders, type Readers } from './markup/load-readers.js';
import { encodeBlock, encodeRefusal, flattenText } from './outline.js';
import { TextBuilder } from './text-builder.js';

/** Gives a row's text, in the form of outline.ts. */
export type Render = (columns: RowValues) => string;

interface RenderOptions {
  readers?: Readers;
  throughLists?: boolean;
}

export async function loadRenderer(recipe: Recipe, keyColumns: string[]): Promise<Render> {
  const readers = await loadReaders(recipe.markup?.formats);
  return createRenderer(recipe.template, keyColumns, { readers, throughLists: recipe.throughLists === true });
}

export function createRenderer(
  template: string | undefined,
  keyColumns: string[],
  { readers = new Map(), throughLists = true }: RenderOptions = {},
): Render {
  const sections =
    template === undefined ? undefined : splitAtHeadings(parseTemplate(template), readers.size > 0);
  return (columns) => {
    // A cache, since many references may lead to one value that is costly to format.
    const formatted = new Map<unknown, string>();
    function format(reference: string): string {
      const known = formatted.get(reference);
      if (known !== undefined) return known;
      const value = lookUpPath((name) => columns.get(name), reference, throughLists);
      const key = readers.size === 0 && typeof value === 'object' ? value : reference;
      const isRowList = Array.isArray(value) && columns.joined?.has(reference.replace(/\..*/s, ''));
      const text = formatted.get(key) ?? (isRowList ? formatRows : formatValue)(value, reference, readers);
      formatted.set(key, text).set(reference, text);
      return text;
    }
    const text = catchBadInput(() =>
      sections
        ? fillTemplate(sections, format)
        : joinTexts(listTextColumns(columns, keyColumns, readers), format),
    );
    return text instanceof BadInput ? encodeRefusal(text) : unifyLineBreaks(text).toWellFormed().trim();
  };
}

/** Without a template, the text is every text column but the key, whatever has a format, and the relations, in order of name. */
function listTextColumns(columns: RowValues, keyColumns: string[], readers: Readers): string[] {
  const names = [...columns.keys()].filter(
    (name) =>
      typeof columns.get(name) === 'string' && !keyColumns.includes(name) && !columns.binary?.has(name),
  );
  const joined = [...(columns.joined ?? [])];
  const paths = [...readers.keys()].filter(
    (path, _, all) =>
      !all.some((other) => path.startsWith(`${other}.`)) && lookUpPath((name) => columns.get(name), path),
  );
  return [
    ...new Set([
      ...names,
      ...paths.filter((path) => !joined.some((name) => isWithin(path, name))),
      ...joined,
    ]),
  ].sort();
}

function joinTexts(references: string[], format: (reference: string) => string): string {
  const text = new TextBuilder();
  references.forEach((reference, index) => text.add((index > 0 ? '\n\n' : '') + format(reference)));
  return text.toString();
}

/** A stretch of a template. One with a level is a heading. */
interface Section {
  level?: number;
  parts: TemplatePart[];
}

/** Where there are formats, a line of the template itself that starts with "# " is a heading, as in Markdown. */
function splitAtHeadings(parts: TemplatePart[], hasHeadings: boolean): Section[] {
  if (!hasHeadings) return [{ parts }];
  let current: Section = { parts: [] };
  const sections = [current];
  parts.forEach((part, index) => {
    if ('column' in part) return void current.parts.push(part);
    part.text.split(/(?=\n)/).forEach((line) => {
      const startsLine = index === 0 || line.startsWith('\n');
      const [mark = '', signs] = (startsLine && /^\n?(#{1,6}) /.exec(line)) || [];
      if (signs ?? (startsLine && current.level))
        sections.push((current = { level: signs?.length, parts: [] }));
      current.parts.push({ text: line.slice(mark.length) });
    });
  });
  return sections;
}

function fillTemplate(sections: Section[], format: (reference: string) => string): string {
  const whole = new TextBuilder();
  let hasText = false;
  for (const { level, parts } of sections) {
    const text = level === undefined ? whole : new TextBuilder();
    for (const part of parts) {
      const piece = 'text' in part ? blankNuls(part.text) : format(part.column);
      // The template's own words are not worth indexing by themselves.
      hasText ||= 'column' in part && piece.trim() !== '';
      text.add(piece);
    }
    if (level !== undefined)
      whole.add(encodeBlock({ kind: 'heading', level, text: flattenText(text.toString()) }));
  }
  return hasText ? whole.toString() : '';
}
