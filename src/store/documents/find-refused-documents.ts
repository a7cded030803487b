import { ID_PAGE } from '../client/read-pages.js';
import type { Store } from '../client/tables.js';
import type { DocumentRow } from './document-record.js';

/** For each document with text that some model refuses, the generations of those models. */
export async function readRefusals({ db, tables }: Store): Promise<{ id: string; generations: number[] }[]> {
  const refusing =
    'object::entries(indexed ?? {}).filter(|$entry| $entry[1].refused).map(|$entry| $entry[0])';
  const found: { id: string; generations: number[] }[] = [];
  for (let after: string | undefined = ''; after !== undefined;) {
    const [rows]: [{ id: DocumentRow['id']; numbers: string[] }[]] = await db.query(
      `SELECT * FROM (SELECT id, ${refusing} AS numbers FROM ${tables.document} WHERE state = 'incomplete')
       WHERE numbers != [] AND record::id(id) > $after ORDER BY id LIMIT ${ID_PAGE}`,
      { after },
    );
    for (const { id, numbers } of rows) found.push({ id: id.id, generations: numbers.map(Number) });
    after = rows[ID_PAGE - 1]?.id.id;
  }
  return found;
}
