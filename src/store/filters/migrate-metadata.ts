import type { RecordId } from 'surrealdb';
import { buildIdRange, MAX_ID, type Store } from '../client/tables.js';
import { encodeFilterValues } from './encode-metadata.js';
import { parseMetadata, readMetadataPages } from './post-filter.js';

const PAGE = 100;

/**
 * The ids of some documents that have no comparables. The server finds them by an index.
 * The embedded engine has to scan, and does so from `after` on.
 */
export async function findUnmigrated({ db, tables }: Store, after = ''): Promise<string[]> {
  const source = db.embedded ? buildIdRange(tables.document) : tables.document;
  const [ids] = await db.query<[RecordId<string, string>[]]>(
    `SELECT VALUE id FROM ${source} WHERE filter.version IS NONE LIMIT ${PAGE}`,
    { after, before: MAX_ID },
  );
  return ids.map(({ id }) => id);
}

/** Rewrites the documents' `filter`, and nothing else. One that was written meanwhile is left as it is. */
export async function migrateFilters(store: Store, ids: string[]): Promise<void> {
  for await (const page of readMetadataPages(store, ids)) {
    await store.db.queryWithRetry(
      'FOR $one IN $page { UPDATE $one.id SET filter = $one.filter WHERE revision = $one.revision RETURN NONE }',
      {
        page: page.map((one) => ({
          id: one.id,
          revision: one.revision,
          filter: encodeFilterValues(parseMetadata(one)),
        })),
      },
    );
  }
}
