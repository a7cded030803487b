import { randomUUID } from 'node:crypto';
import { RecordId } from 'surrealdb';
import type { Store } from '../client/tables.js';

/*
 * Every commit updates its writer's record, so that record can also list the last documents that it changed.
 * A reader that remembers each writer's counts then learns what was committed since, or that it cannot know.
 */

const KEPT_IDS = 256;
const MAX_ID_LENGTH = 200;

/** The assignments by which a commit updates its writer's record, given `$changed`. */
export const RECORD_COMMIT = `commits += 1, usedAt = time::now(), changes = (changes ?? 0) + array::len($changed),
  changed = array::slice(array::concat($changed, changed ?? []), 0, ${KEPT_IDS})`;

/** A null stands for documents that are not listed. */
export function toChangeList(ids: string[]): (string | null)[] {
  return ids.length > KEPT_IDS || ids.some((id) => id.length > MAX_ID_LENGTH) ? [null] : ids;
}

/** Tells readers that any document may have changed: it adds a writer that has committed, and lists nothing. */
export async function recordUnlistedChange({ db, tables }: Store): Promise<void> {
  await db.queryWithRetry('UPSERT $id SET commits = 1, usedAt = time::now() RETURN NONE', {
    id: new RecordId(tables.writer, randomUUID()),
  });
}

interface WriterCounts {
  commits: number;
  /** How many ids it has ever listed. A writer of an earlier release lists none. */
  changes?: number;
}

/** How far a reader has read, by writer. */
export type LogPosition = Record<string, WriterCounts>;

type Row = WriterCounts & { writer: string; changed: (string | null)[] };

/** The documents that were committed after a position. `changed` is undefined if that is no longer known. */
export async function readChanges(
  { db, tables }: Store,
  since: LogPosition | undefined,
): Promise<{ position: LogPosition; changed: string[] | undefined }> {
  const unread = `math::max([0, (changes ?? 0) - ($since[record::id(id)].changes ?? 0)])`;
  const [rows] = await db.query<[Row[]]>(
    `SELECT record::id(id) AS writer, commits, changes, array::slice(changed ?? [], 0, ${unread}) AS changed FROM ${tables.writer}`,
    { since: since ?? {} },
  );
  const position = Object.fromEntries(
    rows.map(({ writer, commits, changes }) => [writer, { commits, changes }]),
  );
  const changed = rows.flatMap((row) => row.changed);
  const isComplete =
    since !== undefined &&
    Object.keys(since).every((writer) => writer in position) &&
    rows.every((row) => isListed(row, since[row.writer] ?? { commits: 0 }));
  return { position, changed: isComplete && changed.every((id) => id !== null) ? changed : undefined };
}

function isListed({ commits, changes, changed }: Row, before: WriterCounts): boolean {
  if (changes === undefined) return commits === before.commits;
  return changed.length === changes - (before.changes ?? 0);
}
