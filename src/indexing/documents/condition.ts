import { parseCondition, type Where } from '../../api/condition.js';
import { listFilterColumns, matchesFilter } from '../../common/filters/operators.js';
import { type DocumentState, isShown } from '../../store/documents/document-record.js';
import { buildTombstone, getRowState, pickMetadata, type Row } from '../events/row.js';

/** Gives the state that a row's columns call for. */
export type ClassifyRow = (row: Row) => DocumentState;

/** `where` is a condition as `serializeCondition` gives it. Without one, every row passes. */
export function createRowClassifier(where: string | undefined): ClassifyRow {
  if (where === undefined) return getRowState;
  const filter = parseCondition(JSON.parse(where) as Where);
  const paths = listFilterColumns(filter);
  return (row) => {
    if (!row.live) return 'deleted';
    // An unknown value must not count as null, which would pass a test such as "ne".
    if (paths.some((path) => isUnknown(row, path))) return 'undecided';
    return matchesFilter(filter, pickMetadata(row, paths)) ? getRowState(row) : 'leftOut';
  };
}

/** What a document's text, metadata and labels are made from. A row that is not shown gives none, like a deleted one. */
export function toShownRow(row: Row, state: DocumentState): Row {
  return isShown({ state }) ? row : buildTombstone(row.rank);
}

function isUnknown({ cells }: Row, path: string): boolean {
  const cell = cells.get(path) ?? cells.get(path.replace(/\..*/s, ''));
  return cell !== undefined && cell.value === undefined;
}
