import type { Formats } from '../../../api/recipe.js';
import type { MarkupFormat } from '../../../api/spec/document.js';
import type { Value } from '../../../common/json.js';
import { dropIndexes } from '../../../common/paths.js';

/** Gives a value's clean text with its structure, or undefined if it is not of the format. Throws BadInput. */
export type Reader = (value: Value) => string | undefined;

/** By column or path, without the numbers that pick items. */
export type Readers = ReadonlyMap<string, Reader>;

function forText(read: (text: string) => string): Reader {
  return (value) => (typeof value === 'string' ? read(value) : undefined);
}

// A parser is loaded only where a manifest needs it.
const LOADERS: Record<MarkupFormat, () => Promise<Reader>> = {
  html: async () => forText((await import('./read-html.js')).readHtml),
  markdown: async () => forText((await import('./read-markdown.js')).readMarkdown),
  richText: async () => (await import('./read-rich-text.js')).readRichText,
};

export async function loadReaders(formats: Formats = []): Promise<Readers> {
  const readers = new Map<string, Reader>();
  for (const [path, format] of formats) readers.set(dropIndexes(path), await LOADERS[format]());
  return readers;
}
