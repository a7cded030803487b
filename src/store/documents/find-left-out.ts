import { type Store, toRecordIds } from '../client/tables.js';
import { type DocumentRow, isLeftOut } from './document-record.js';

/** Those among the documents that the condition leaves out. */
export async function findLeftOut({ db, tables }: Store, ids: string[]): Promise<Set<string>> {
  const [rows] = await db.query<[Pick<DocumentRow, 'id' | 'state'>[]]>(
    'SELECT id, state FROM $ids WHERE id',
    {
      ids: toRecordIds(tables.document, ids),
    },
  );
  return new Set(rows.filter(isLeftOut).map(({ id }) => id.id));
}
