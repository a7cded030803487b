import { digest } from '../common/digest.js';
import type { Store } from './tables.js';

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

/** Stays the same for as long as nothing is committed. It reads a few records, where counting reads whole tables. */
export async function readChangeMark({ db, tables }: Store): Promise<string> {
  const marks = await db.query(
    `SELECT id, commits FROM ${tables.writer}; SELECT position, swept FROM ${tables.truncate};`,
  );
  return digest(JSON.stringify(marks));
}
