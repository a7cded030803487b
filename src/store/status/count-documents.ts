import type { Store } from '../client/tables.js';

export interface Counts {
  /** Live documents, incomplete ones included. */
  documents: number;
  incomplete: number;
  chunks: number;
  pending: number;
}

type Count = { count: number }[];

export async function readCounts({ db, tables }: Store, generation: number): Promise<Counts> {
  const results = await db.query<Count[]>(`
    SELECT count() FROM ${tables.document} WHERE state = 'live' GROUP ALL;
    SELECT count() FROM ${tables.document} WHERE state = 'incomplete' GROUP ALL;
    SELECT count() FROM ${tables.text(generation)} GROUP ALL;
    SELECT count() FROM ${tables.pending(generation)} GROUP ALL;`);
  const [live = 0, incomplete = 0, chunks = 0, pending = 0] = results.map((rows) => rows[0]?.count ?? 0);
  return { documents: live + incomplete, incomplete, chunks, pending };
}

/** Whether there are documents, and none has text. An incomplete one may have text that was refused or has not come. */
export async function lacksText({ db, tables }: Store, generation: number, counts: Counts): Promise<boolean> {
  if (counts.chunks + counts.pending > 0 || counts.documents === counts.incomplete) return false;
  // The counts were not taken at one moment.
  const [, marks, texts, documents] = await db.query<[null, unknown[], unknown[], unknown[]]>(`
    BEGIN;
    SELECT id FROM ${tables.pending(generation)} LIMIT 1;
    SELECT id FROM ${tables.text(generation)} LIMIT 1;
    SELECT id FROM ${tables.document} WHERE state = 'live' LIMIT 1;
    COMMIT;`);
  return marks.length + texts.length === 0 && documents.length > 0;
}
