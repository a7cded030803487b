import { z } from 'zod';
import type { Filter } from '../common/filters/operators.js';
import { readJson, type ValueObject } from '../common/json.js';
import { columnsSchema, documentFields } from '../search/response.js';
import type { Store } from '../store/client/tables.js';
import { scanDocuments } from '../store/documents/scan-documents.js';
import { isShown, type StoredDocument } from '../store/documents/document-record.js';
import { matchesDocument } from '../store/filters/post-filter.js';

export const documentSchema = z.object({
  ...documentFields,
  columns: columnsSchema,
  incomplete: z.literal(true).optional().describe('A value is not known, or the model refuses some text.'),
});

export type DocumentView = z.output<typeof documentSchema>;

/** The documents that are neither deleted nor left out, as users see them. */
export function toDocumentViews(documents: StoredDocument[]): DocumentView[] {
  return documents.filter(isShown).map(({ key, table, state, columns }) => ({
    id: key,
    table: table || undefined,
    columns: readJson(columns) as ValueObject,
    incomplete: state === 'incomplete' || undefined,
  }));
}

/** One line of JSON per live document, in order of table and key, a page at a time. */
export async function* exportLines(store: Store, filter?: Filter): AsyncGenerator<string> {
  for await (const page of scanDocuments(store))
    yield toDocumentViews(filter ? page.filter((stored) => matchesDocument(filter, stored)) : page)
      .map((view) => `${JSON.stringify(view)}\n`)
      .join('');
}
