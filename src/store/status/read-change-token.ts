import { digest } from '../../common/digest.js';
import type { Store } from '../client/tables.js';

/** Stays the same for as long as nothing is committed. It reads a few records, where counting reads whole tables. */
export async function readChangeToken({ db, tables }: Store): Promise<string> {
  const records = await db.query(
    `SELECT id, commits FROM ${tables.writer}; SELECT position, swept FROM ${tables.truncate};`,
  );
  return digest(JSON.stringify(records));
}
