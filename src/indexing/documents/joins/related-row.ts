import type { JoinStep, RelatedTable, TableRole } from '../../../api/relations.js';
import { digest } from '../../../common/digest.js';
import { writeJson } from '../../../common/json.js';
import { type DocumentState, isShown } from '../../../store/documents/document-record.js';
import { type JoinEntry, toChildPrefix, toParentPrefix } from '../../../store/joins/join-entries.js';
import type { Cell, Row } from '../../events/row.js';
import { type ClassifyRow, createRowClassifier } from '../condition.js';
import { toSortKey } from './sort-key.js';
import { listUnjoinable, toTarget } from './targets.js';

const classifiers = new WeakMap<JoinStep, ClassifyRow>();

/**
 * The row with exactly the table's stored columns. One that an event lacks is null. One that a stored row lacks
 * was not in use when the row came, so it is not known.
 */
export function keepUsedColumns(row: Row, { columns }: RelatedTable, origin: 'event' | 'store'): Row {
  if (!row.live) return row;
  const absent: Cell = { rank: row.rank, value: origin === 'event' ? null : undefined };
  return { ...row, cells: new Map(columns.map((name) => [name, row.cells.get(name) ?? absent])) };
}

function classifyInStep(step: JoinStep, row: Row): DocumentState {
  const classify = classifiers.get(step) ?? createRowClassifier(step.where);
  classifiers.set(step, classify);
  return classify(row);
}

/** Whether the row exists and meets the step's condition. */
export function passesStep(step: JoinStep, row: Row): boolean {
  return isShown({ state: classifyInStep(step, row) });
}

/** Whether a value that decides if the row is taken, or at which place, is not known. */
export function isUndecided(step: JoinStep, row: Row): boolean {
  return (
    classifyInStep(step, row) === 'undecided' ||
    step.orderBy.some(({ column }) => row.cells.has(column) && row.cells.get(column)?.value === undefined)
  );
}

/** Where parents find the row in that step, if any can. They find one that may meet the condition too, and report it. */
export function toChildTarget(step: JoinStep, row: Row): string | undefined {
  return ['deleted', 'leftOut'].includes(classifyInStep(step, row))
    ? undefined
    : toTarget(step, row, 'child');
}

/** What documents can see of a row in one role. */
export interface RoleView {
  target: string;
  entries: JoinEntry[];
  /** Differs whenever a document could tell the difference. */
  seen: string;
}

/** Undefined if no parent can find the row in that role. */
export function viewRow({ step, relation, children }: TableRole, id: string, row: Row): RoleView | undefined {
  const target = toChildTarget(step, row);
  if (target === undefined) return undefined;
  const entries = [
    // An undecided row comes first, so that no limit hides it.
    { id: toChildPrefix(target) + (isUndecided(step, row) ? '!' : '') + toSortKey(step, row) + id, to: id },
    ...listParentEntries(children, row, target, digest(id)),
  ];
  const shown = (relation?.columns ?? []).map((name) => {
    const value = row.cells.get(name)?.value;
    return value === undefined ? [] : [value];
  });
  const faults = children.map((child) => listUnjoinable(child, row));
  return {
    target,
    entries,
    seen: writeJson([entries.map((entry) => entry.id), shown, faults, passesStep(step, row)]),
  };
}

/** The entries that lead from the row's children in these steps up to `to`. `suffix` tells apart rows with the same `to`. */
export function listParentEntries(steps: JoinStep[], row: Row, to: string, suffix = ''): JoinEntry[] {
  return steps.flatMap((step) => {
    const target = toTarget(step, row, 'parent');
    return target === undefined ? [] : [{ id: toParentPrefix(target) + to + suffix, to }];
  });
}

/** All of a related row's entries. */
export function listRowEntries({ roles }: RelatedTable, id: string, row: Row): JoinEntry[] {
  return roles.flatMap((role) => viewRow(role, id, row)?.entries ?? []);
}

/** How the entries must change from those that a record lists. `ids` is what it lists afterwards. */
export function diffEntries(
  listed: string[] | undefined,
  wanted: JoinEntry[],
): { ids: string[] | undefined; added: JoinEntry[]; removed: string[] } {
  const [before, after] = [new Set(listed), new Map(wanted.map((entry) => [entry.id, entry]))];
  return {
    ids: after.size > 0 ? [...after.keys()].sort() : undefined,
    added: [...after.values()].filter(({ id }) => !before.has(id)),
    removed: [...before].filter((id) => !after.has(id)),
  };
}
