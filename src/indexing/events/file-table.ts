import { basename } from 'node:path';
import type { JoinPlan } from '../../api/join-plan.js';
import type { RelatedTable } from '../../api/relations.js';
import { UserError } from '../../common/errors.js';

/**
 * The related table whose rows a file holds, by its base name. Undefined for the root's file, for standard input,
 * and for any file of a pipeline without relations. Throws UserError if the name is no table's.
 */
export function findFileTable(
  path: string,
  plan: JoinPlan,
): { topic: string; table: RelatedTable } | undefined {
  if (plan.tables.length === 0 || path === '-') return undefined;
  const topic = basename(path)
    .replace(/\.gz$/i, '')
    .replace(/(?<=.)\.[^.]*$/, '')
    .toWellFormed();
  if (plan.isRoot(topic)) return undefined;
  const table = plan.findTable(topic);
  if (table) return { topic, table };
  const names = new Set([plan.root, ...plan.tables.map(({ name }) => name)]);
  throw new UserError(
    `with relations a file's name gives its table, and the manifest has no table "${topic}"; name the file after one of ${[...names].join(', ')}`,
  );
}
