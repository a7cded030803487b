import type { Store } from '../client/tables.js';
import type { DocumentState } from '../documents/document-record.js';

export interface Counts {
  /** Live documents, incomplete ones included. */
  documents: number;
  /** Those too that are left out because a value which the condition tests is not known. */
  incomplete: number;
  chunks: number;
  pending: number;
  /** The rows that the condition keeps out of the index, where there is one. */
  leftOut?: number;
}

type Count = { count: number }[];

/** Every row that the store has, shown or not. */
export function countRows({ documents, leftOut = 0 }: Counts): number {
  return documents + leftOut;
}

export async function readCounts(
  { db, tables }: Store,
  generation: number,
  conditional = false,
): Promise<Counts> {
  const states: DocumentState[] = ['live', 'incomplete'];
  if (conditional) states.push('leftOut', 'undecided');
  const results = await db.query<Count[]>(`
    SELECT count() FROM ${tables.text(generation)} GROUP ALL;
    SELECT count() FROM ${tables.pending(generation)} GROUP ALL;
    ${states.map((state) => `SELECT count() FROM ${tables.document} WHERE state = '${state}' GROUP ALL;`).join('')}`);
  const [chunks = 0, pending = 0, live = 0, incomplete = 0, leftOut = 0, undecided = 0] = results.map(
    (rows) => rows[0]?.count ?? 0,
  );
  return {
    documents: live + incomplete,
    incomplete: incomplete + undecided,
    chunks,
    pending,
    ...(conditional && { leftOut: leftOut + undecided }),
  };
}

/** Whether there are documents, and none has text. An incomplete one may have text that was refused or has not come. */
export async function lacksText({ db, tables }: Store, generation: number, counts: Counts): Promise<boolean> {
  if (counts.chunks + counts.pending > 0 || counts.documents <= counts.incomplete) return false;
  // The counts were not taken at one moment.
  const [, marks, texts, documents] = await db.query<[null, unknown[], unknown[], unknown[]]>(`
    BEGIN;
    SELECT id FROM ${tables.pending(generation)} LIMIT 1;
    SELECT id FROM ${tables.text(generation)} LIMIT 1;
    SELECT id FROM ${tables.document} WHERE state = 'live' LIMIT 1;
    COMMIT;`);
  return marks.length + texts.length === 0 && documents.length > 0;
}
