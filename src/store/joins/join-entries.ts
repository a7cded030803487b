import type { JoinStep } from '../../api/relations.js';
import { buildIdRange, MAX_ID, type Store } from '../client/tables.js';

/** A record of the join index. All that is searched for is in its id, so a look-up is a scan of a range of ids. */
export interface JoinEntry {
  id: string;
  to: string;
}

const RANGES_PER_CALL = 64;
/** Of a step's target: its depth, its id and a digest of the join value. */
export const TARGET_LENGTH = 1 + 12 + 32;

/** What all of a step's targets start with. The deepest steps sort first. */
export const toStepPrefix = ({ depth, id }: JoinStep): string => `${9 - depth}${id}`;

/** What the ids start with of the join entries that lead to the target's child rows, in their list's order. */
export const toChildPrefix = (target: string): string => `c${target}`;

/** Likewise for those that lead to the targets above it. */
export const toParentPrefix = (target: string): string => `p${target}`;

/** For each prefix in turn, where its first `limit` entries lead. They are read a few prefixes at a time. */
export async function* readJoinEntries(
  { db, tables }: Store,
  prefixes: string[],
  limit: number,
): AsyncGenerator<string[]> {
  const step = Math.max(1, Math.min(RANGES_PER_CALL, Math.floor(2 ** 15 / limit)));
  for (let at = 0; at < prefixes.length; at += step) {
    const ranges = prefixes.slice(at, at + step).map((prefix) => [prefix, prefix + MAX_ID]);
    const select = (_: unknown, index: number): string =>
      `SELECT VALUE to FROM type::record('${tables.join}', $after${index}>..$before${index}) LIMIT $limit;`;
    const bounds = ranges.flatMap(([after, before], index) => [
      [`after${index}`, after],
      [`before${index}`, before],
    ]);
    yield* await db.query<string[][]>(ranges.map(select).join(''), {
      ...(Object.fromEntries(bounds) as Record<string, string>),
      limit,
    });
  }
}

/** Where all entries with the prefix lead, in pages. */
export async function* scanJoinEntries(
  { db, tables }: Store,
  prefix: string,
  limit: number,
): AsyncGenerator<string[]> {
  const page = `SELECT record::id(id) AS name, to FROM ${buildIdRange(tables.join)} LIMIT $limit`;
  for (let after = prefix; ;) {
    const [entries] = await db.query<[{ name: string; to: string }[]]>(page, {
      after,
      before: prefix + MAX_ID,
      limit,
    });
    const last = entries.at(-1);
    if (!last) return;
    yield entries.map(({ to }) => to);
    after = last.name;
  }
}
