import type { DocumentSpec } from '../api/spec/document.js';
import { parseDocumentId } from '../indexing/events/parse-document-id.js';
import type { ListRecordIds } from '../search/lists/like.js';
import type { Store } from '../store/client/tables.js';
import { listSourceTables } from '../store/documents/scan-documents.js';

export function createRecordIdLister(store: Store, document: DocumentSpec): ListRecordIds {
  return async (id, table) => {
    const ids: string[] = [];
    for await (const name of table === undefined ? listSourceTables(store) : [table])
      ids.push(parseDocumentId(document, name, id).id);
    return ids;
  };
}
