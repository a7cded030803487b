import type { DocumentSpec } from '../../../api/spec/document.js';
import type { Table } from '../../../postgres/describe-table.js';
import type { Store } from '../../../store/client/tables.js';
import { requestBackfill } from '../../../store/coordination/backfill-job.js';
import { readSource, VALUES_VERSION, writeSource } from '../../../store/coordination/postgres-source.js';
import { subtractNames } from '../../../store/generations/plan-column-rewrite.js';

/**
 * Asks for a backfill where unchanged rows now give other documents: a column is no longer excluded, or this release
 * reads its type differently. That waits until all pods are `rolledOut`. Resolves to whether it asked.
 */
export async function requestBackfillIfOutdated(
  store: Store,
  { exclude, template }: DocumentSpec,
  table: Table,
  rolledOut: boolean,
): Promise<boolean> {
  const record = await readSource(store);
  if (!record) return false;
  const known = record.excluded ?? [];
  const restored = rolledOut && subtractNames(known, exclude).length > 0;
  const added = subtractNames(exclude, known);

  const upgraded = rolledOut && (record.valuesVersion ?? 1) < VALUES_VERSION;
  const reread = table.columns.filter(
    ({ kind }) => kind === 'interval' || (kind === 'bytes' && template === undefined),
  );
  const outdated =
    upgraded &&
    subtractNames(
      reread.map(({ name }) => name),
      exclude,
    ).length > 0;

  if (restored || outdated) await requestBackfill(store, { snapshot: [`${table.schema}.${table.name}`] });
  if (restored || upgraded || added.length > 0)
    await writeSource(store, {
      ...record,
      excluded: restored ? exclude : [...known, ...added],
      ...(upgraded && { valuesVersion: VALUES_VERSION }),
    });
  return restored || outdated;
}
