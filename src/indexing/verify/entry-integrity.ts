import type { JoinPlan } from '../../api/join-plan.js';
import type { Store } from '../../store/client/tables.js';
import { isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { type OwnedEntries, readRevisionsAndEntries } from '../../store/joins/audit-entries.js';
import { type JoinEntry, toChildPrefix, toParentPrefix } from '../../store/joins/join-entries.js';
import { deserializeDocument } from '../documents/document.js';
import { diffEntries, listParentEntries, listRowEntries } from '../documents/joins/related-row.js';
import { toRootTarget } from '../documents/joins/targets.js';

/** A record whose join entries are not what its own columns give. */
export interface EntryDamage {
  stored: StoredDocument;
  /** Those that are there, and lead to the wrong place. */
  altered: string[];
}

export const ENTRY_DAMAGE = 'a join entry is missing, altered or extra';

/** The other entries lead from one step to the step above. They name no owner, and a stray one changes no document. */
export function listOwnedEntries({ tables }: Store): OwnedEntries[] {
  return [
    { prefix: toChildPrefix(''), table: tables.related, mark: '' },
    { prefix: toParentPrefix(''), table: tables.document, mark: toRootTarget('') },
  ];
}

/** `store` is the one that has the records: of documents, or of related rows. One that has changed since is not judged. */
export async function findEntryDamage(
  store: Store,
  plan: JoinPlan,
  records: StoredDocument[],
): Promise<EntryDamage[]> {
  if (records.length === 0) return [];
  const list = store.tables.document === store.tables.related ? listRelatedEntries : listDocumentEntries;
  const checks = records.map((stored) => ({ stored, wanted: list(plan, stored) }));
  const { revisions, entries } = await readRevisionsAndEntries(
    store,
    records.map(({ id }) => id),
    checks.flatMap(({ wanted }) => wanted.map(({ id }) => id)),
  );
  return checks.flatMap(({ stored, wanted }) => {
    const { added, removed } = diffEntries(stored.joins, wanted);
    const wrong = wanted.filter(({ id, to }) => entries.get(id) !== to).map(({ id }) => id);
    const isDamaged = added.length + removed.length + wrong.length > 0;
    return isDamaged && revisions.get(stored.id) === stored.revision
      ? [{ stored, altered: wrong.filter((id) => entries.has(id)) }]
      : [];
  });
}

function listDocumentEntries({ rootSteps }: JoinPlan, stored: StoredDocument): JoinEntry[] {
  return isShown(stored)
    ? listParentEntries(rootSteps, deserializeDocument(stored).row, toRootTarget(stored.id))
    : [];
}

function listRelatedEntries(plan: JoinPlan, stored: StoredDocument): JoinEntry[] {
  const table = plan.findTable(stored.table);
  return table ? listRowEntries(table, stored.id, deserializeDocument(stored).row) : [];
}
