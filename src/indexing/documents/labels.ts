import { parseTemplate, type TemplatePart } from '../../api/template.js';
import { isObject, type ValueObject } from '../../common/json.js';
import { lookUpPath } from '../../common/paths.js';
import { LABELS_FIELD, type Labels } from '../../store/documents/document-record.js';
import type { Derivation } from '../../store/generations/pipeline-state.js';
import { getKnownColumns, type Row, type RowValues } from '../events/row.js';
import { loadReaders } from './markup/load-readers.js';
import { decodeRefusal, flattenText } from './outline.js';
import { createRenderer } from './render.js';

const MAX_TITLE_LENGTH = 500;
const MAX_URL_LENGTH = 4096;

/** Adds a row's title and URL to its metadata, as the document stores them. */
export type AddLabels = (metadata: ValueObject, row: Row) => ValueObject;

export async function loadLabeler({ title, url, formats }: Derivation = {}): Promise<AddLabels> {
  if (title === undefined && url === undefined) return (metadata) => metadata;
  const render =
    title === undefined ? undefined : createRenderer(title, [], { readers: await loadReaders(formats) });
  const urlParts = url === undefined ? [] : parseTemplate(url);
  return (metadata, row) => {
    if (!row.live) return metadata;
    const columns = getKnownColumns(row);
    const text = render?.(columns) ?? '';
    const labels: Labels = {
      title: (!decodeRefusal(text) && flattenText(text, MAX_TITLE_LENGTH)) || undefined,
      url: buildUrl(urlParts, columns),
    };
    return {
      ...metadata,
      [LABELS_FIELD]: Object.fromEntries(Object.entries(labels).filter(([, one]) => one)),
    };
  };
}

/** Undefined if a value is missing or the whole is too long, since a part of an address leads elsewhere. */
function buildUrl(parts: TemplatePart[], columns: RowValues): string | undefined {
  let url = '';
  for (const part of parts) {
    if ('text' in part) {
      url += part.text;
      continue;
    }
    const found = lookUpPath((name) => columns.get(name), part.column);
    const value = Array.isArray(found) ? found[0] : found;
    if (value === undefined || value === null || isObject(value) || Array.isArray(value)) return undefined;
    const text = String(value).trim().toWellFormed();
    if (text === '' || url.length + text.length > MAX_URL_LENGTH) return undefined;
    url += url === '' ? text : escapeValue(text, /[?#]/.test(url));
  }
  return url === '' || url.length > MAX_URL_LENGTH ? undefined : url;
}

/** Before the query a value may be a path or a host, so it keeps its slashes, colons and existing escapes. */
function escapeValue(text: string, inQuery: boolean): string {
  const escaped = encodeURIComponent(text);
  return inQuery ? escaped : escaped.replace(/%2F|%3A|%25(?=[\dA-Fa-f]{2})/g, decodeURIComponent);
}
