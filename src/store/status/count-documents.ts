import { digest } from '../../common/digest.js';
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

/** Stays the same for as long as nothing is committed. It reads a few records, where counting reads whole tables. */
export async function readChangeToken({ db, tables }: Store): Promise<string> {
  const marks = await db.query(
    `SELECT id, commits FROM ${tables.writer}; SELECT position, swept FROM ${tables.truncate};`,
  );
  return digest(JSON.stringify(marks));
}

/** A measurement that takes longer is not made afresh after each commit. */
const CHEAP_MS = 100;
/** Under steady writes, measuring then takes a twentieth of the time at most. */
const REST_FACTOR = 20;

/** Something that takes reading whole tables, measured again only after a commit. */
export class AggregateCache<T> {
  #last: { subject: string; mark: string; value: T; restUntil: number } | undefined;
  #measuring: Promise<T> | undefined;

  constructor(private readonly store: Store) {}

  /**
   * With `stale`, a slow measurement goes on in the background, and the last value is given.
   * A value that was measured for another `subject` is not given. Throws StoreError.
   */
  async get(measure: () => Promise<T>, { stale = false, subject = '' } = {}): Promise<T> {
    const mark = await readChangeToken(this.store);
    const last = this.#last?.subject === subject ? this.#last : undefined;
    if (last && (last.mark === mark || Date.now() < last.restUntil)) return last.value;
    const measuring = (this.#measuring ??= this.#measure(subject, mark, measure).finally(
      () => (this.#measuring = undefined),
    ));
    if (!stale || !last?.restUntil) return measuring;
    measuring.catch(() => undefined);
    return last.value;
  }

  async #measure(subject: string, mark: string, measure: () => Promise<T>): Promise<T> {
    const startedAt = Date.now();
    const value = await measure();
    const cost = Date.now() - startedAt;
    this.#last = { subject, mark, value, restUntil: cost > CHEAP_MS ? Date.now() + cost * REST_FACTOR : 0 };
    return value;
  }
}
