import { BadInput } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS } from '../../common/input-limits.js';
import type { Merger } from '../documents/merge.js';
import type { Change } from '../events/event.js';
import { isSameTurn } from '../events/position.js';
import { compareRanks } from '../events/row.js';
import type { WorkingSet } from './working-set.js';

export interface ChangeResult {
  /** The store already held this event or a newer one. */
  stale: boolean;
  /** An event of the same turn came to this key before. */
  repeatsKey: boolean;
  /** The row is too old to be stored, or is stored though some of its text cannot be embedded. */
  refusal?: BadInput;
  /** Its document waits for the end of a bulk load. */
  deferred?: boolean;
}

const TOO_OLD =
  'it is older than a delete that has been forgotten, so its row may be gone; if the row exists, have the source send it again';

export function listDocumentIds(changes: Change[]): string[] {
  return changes.flatMap(({ key, move }) => (move ? [move.from.id, move.to.id] : [key.id]));
}

export async function mergeChange(
  change: Change,
  workingSet: WorkingSet,
  merger: Merger,
): Promise<ChangeResult> {
  const { key, position, row } = change;
  const current = (await workingSet.get(key))?.row;
  const [head] = current?.rank ?? [];
  // Each patch is within the limits of a row, but together they may not be.
  const added = [...(change.patch ?? [])].filter(
    ([name, value]) => value !== null && !current?.cells.has(name),
  );
  if (added.length > 0 && (current?.cells.size ?? 0) + added.length > MAX_COLUMNS)
    return { stale: false, repeatsKey: false, refusal: createLimitError('columns') };
  await merger.apply(change);
  const merged = await workingSet.get(key);
  if (change.patch) {
    const isApplied = merged?.row.live && merged.patches?.edits.some((edit) => edit.position === position);
    return { stale: !isApplied, repeatsKey: false };
  }
  if (!merged) {
    const refusal = row.live && workingSet.tooOld.has(key.id) ? new BadInput('too-old', TOO_OLD) : undefined;
    return { stale: true, repeatsKey: false, refusal };
  }
  return {
    stale: current !== undefined && compareRanks(current.rank, row.rank) >= 0,
    repeatsKey: current?.live === true && typeof head === 'object' && isSameTurn(head, position),
  };
}
