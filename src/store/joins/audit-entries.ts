import type { RecordId } from 'surrealdb';
import { buildIdRange, MAX_ID, type Store, toRecordIds } from '../client/tables.js';

const PAGE = 500;

/** Join entries whose `to` names the record that lists them. */
export interface OwnedEntries {
  /** What their ids start with. */
  prefix: string;
  /** The owners' table. */
  table: string;
  /** What stands before the owner's id in `to`. An entry without it is of another kind. */
  mark: string;
}

/** In one transaction, the revisions of some of the store's records, and where some entries lead. Both are by id. */
export async function readRevisionsAndEntries(
  { db, tables }: Store,
  records: string[],
  entries: string[],
): Promise<{ revisions: Map<string, string>; entries: Map<string, unknown> }> {
  type Pairs = [RecordId<string, string>, string][];
  const [[revisions, found]] = await db.query<[[Pairs, Pairs]]>(
    '{ [(SELECT VALUE [id, revision] FROM $records WHERE id), (SELECT VALUE [id, to] FROM $entries WHERE id)] }',
    { records: toRecordIds(tables.document, records), entries: toRecordIds(tables.join, entries) },
  );
  const byId = (pairs: Pairs): Map<string, string> => new Map(pairs.map(([{ id }, value]) => [id, value]));
  return { revisions: byId(revisions), entries: byId(found) };
}

/** Pages of the ids of entries that their owners do not list. A page is read in one transaction, and is often empty. */
export async function* scanStrayEntries(
  { db, tables }: Store,
  { prefix, table, mark }: OwnedEntries,
): AsyncGenerator<string[]> {
  const statement = `SELECT VALUE [record::id(id), ${buildStrayTest(table)}] FROM ${buildIdRange(tables.join)} LIMIT ${PAGE}`;
  for (let after = prefix; ;) {
    const [page] = await db.query<[[string, boolean][]]>(statement, { after, before: prefix + MAX_ID, mark });
    const last = page.at(-1);
    if (!last) return;
    yield page.flatMap(([id, stray]) => (stray ? [id] : []));
    [after] = last;
  }
}

/** Removes those of the entries that are still stray. */
export async function eraseStrayEntries(
  { db, tables }: Store,
  { table, mark }: OwnedEntries,
  ids: string[],
): Promise<void> {
  await db.queryWithRetry(`DELETE $entries WHERE ${buildStrayTest(table)}`, {
    entries: toRecordIds(tables.join, ids),
    mark,
  });
}

export async function eraseEntries({ db, tables }: Store, ids: string[]): Promise<void> {
  await db.queryWithRetry('DELETE $entries', { entries: toRecordIds(tables.join, ids) });
}

function buildStrayTest(table: string): string {
  const owner = `type::record('${table}', string::slice(<string> to, string::len($mark)))`;
  return `(string::starts_with(<string> to, $mark) AND record::id(id) NOT IN (${owner}.joins ?? []))`;
}
