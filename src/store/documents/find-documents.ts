import type { Filter } from '../../common/filters/operators.js';
import { type Paging, readPagesByRange } from '../client/read-pages.js';
import { buildIdRange, MAX_ID, type Store } from '../client/tables.js';
import { buildFilterSource, buildIndexedCondition } from '../filters/build-condition.js';
import { matchesDocument } from '../filters/post-filter.js';
import {
  buildDocumentQuery,
  type DocumentRow,
  DOCUMENTS_PER_PAGE,
  IS_SHOWN,
  type StoredDocument,
  toStoredDocument,
} from './document-record.js';

/** Pages, in id order, of the first `limit` shown documents that pass a filter and whose ids start with `prefix`. */
export async function* findDocuments(
  { db, tables }: Store,
  filter: Filter | undefined,
  { prefix, after, limit, ...paging }: Paging & { prefix: string; after: string; limit: number },
): AsyncGenerator<StoredDocument[]> {
  const { condition, bindings } = buildIndexedCondition({ db, tables }, filter);
  // With a filter, the metadata's indexes find the ids, and only the page's records are sent.
  const ids = `SELECT id FROM ${buildFilterSource({ db, tables })} WHERE ${condition} AND ${IS_SHOWN}
               AND record::id(id) > $after AND record::id(id) < $before ORDER BY id LIMIT $count`;
  const query = {
    ...buildDocumentQuery(
      filter ? '$found.id' : `${buildIdRange(tables.document)} WHERE ${IS_SHOWN} LIMIT $count`,
    ),
    prelude: filter && `LET $found = ${ids};`,
    bindings: { ...bindings, before: prefix + MAX_ID },
  };
  let left = limit;
  // The condition lets through some documents that it cannot decide, so there is no telling how many must be read.
  const scan = {
    ...paging,
    after: after || prefix,
    ...(filter ? { first: DOCUMENTS_PER_PAGE, pageLimit: Math.max(limit, 20) } : { limit }),
  };
  for await (const rows of readPagesByRange<DocumentRow>(db, query, scan)) {
    const page = rows.filter((raw) => !filter || matchesDocument(filter, raw)).slice(0, left);
    yield page.map(toStoredDocument);
    if ((left -= page.length) === 0) return;
  }
}
