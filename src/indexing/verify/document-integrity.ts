import { digest } from '../../common/digest.js';
import { getField, type ValueObject } from '../../common/json.js';
import { isLeftOut, isShown, type StoredDocument } from '../../store/documents/document-record.js';
import type { DocumentRecords } from '../../store/documents/scan-records.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import { createRowClassifier, toShownRow } from '../documents/condition.js';
import { addRelations, deserializeDocument } from '../documents/document.js';
import { loadLabeler } from '../documents/labels.js';
import { loadRenderer } from '../documents/render.js';
import { getKnownColumns, getRowState, pickMetadata, type Row } from '../events/row.js';

/** Undefined if the record is not one that this product wrote. */
export function parseStoredRow(stored: StoredDocument): Row | undefined {
  const { row } = deserializeDocument(stored);
  const texts: unknown[] = [stored.table, stored.key, stored.revision];
  return row.rank[0] !== 'lowest' && texts.every((text) => typeof text === 'string') ? row : undefined;
}

/** Says how a document's chunks, vectors or metadata differ from what its own columns give, if they do. */
export type IntegrityCheck = (
  records: DocumentRecords,
  stored: StoredDocument,
  row: Row,
) => string | undefined;

export async function buildIntegrityCheck({
  serving,
  shape,
  record,
}: PipelineState): Promise<IntegrityCheck> {
  const { number, recipe, dimension } = serving;
  const render = await loadRenderer(recipe, shape.key);
  // While a rewrite is deriving labels and paths anew, a document may rightly have the old or the new.
  const settled = !record.reshape?.rederiving;
  const names = shape.metadata.filter((name) => settled || !name.includes('.'));
  const addLabels = await loadLabeler(settled ? shape.derived : undefined);
  const classify = createRowClassifier(shape.where);
  return ({ pending, texts, vectors }, stored, whole) => {
    // While an edited condition is being applied, a row may rightly be in or out.
    const untested = record.retest !== undefined && whole.live && stored.state !== 'deleted';
    const state = !untested ? classify(whole) : isShown(stored) ? getRowState(whole) : stored.state;
    if (isShown(stored) && isLeftOut({ state })) return 'it is in the index, and does not meet the condition';
    if (isLeftOut(stored) && isShown({ state })) return 'it is left out, and meets the condition';
    const row = toShownRow(addRelations(whole, deserializeDocument(stored).joined), state);
    const {
      text: held = digest(''),
      chunks = [],
      refused = [],
      waiting = [],
    } = (stored.indexed as StoredDocument['indexed'] | undefined)?.[number] ?? {};
    const embedded =
      recipe.embedding.provider === 'none'
        ? []
        : chunks.filter((hash) => !refused.includes(hash) && !waiting.includes(hash));
    if (!pending && held !== digest(render(getKnownColumns(row)))) return 'its chunks are of another text';
    if (texts.size !== chunks.length || !chunks.every((hash) => texts.get(hash)?.startsWith(hash)))
      return 'a chunk is missing, altered or extra';
    if (vectors.size !== embedded.length || !embedded.every((hash) => vectors.get(hash) === dimension))
      return 'a vector is missing or extra';
    if (!hasMetadata(stored, addLabels(pickMetadata(row, names), row)))
      return 'its metadata is not that of its columns';
    return stored.state === state || (row.live && stored.state === 'incomplete')
      ? undefined
      : 'its state is wrong';
  };
}

/** It may hold more: columns that will be served, or were. */
function hasMetadata(stored: StoredDocument, expected: ValueObject): boolean {
  try {
    const held = JSON.parse(stored.metadata) as Record<string, unknown>;
    return Object.entries(expected).every(
      ([name, value]) => JSON.stringify(getField(held, name)) === JSON.stringify(value),
    );
  } catch {
    return false;
  }
}
