import { basename } from 'node:path';
import type { JoinPlan } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { isSameTable, type RelatedTable } from '../../api/relations.js';
import { BadInput, shorten, UserError } from '../../common/errors.js';

// Plain rows need not name their table. A file's name or a routing key then does.

function listTableNames({ root = '', tables }: JoinPlan): string[] {
  return [...new Set([root, ...tables.map(({ name }) => name)])];
}

const toLastPart = (name: string): string => name.replace(/^.*\./s, '');

/**
 * The related table whose rows a file holds, by its base name. Undefined for the root's file, for standard input,
 * and for any file of a manifest that names no table. Throws UserError if the name is no table's.
 */
export function findFileTable(
  path: string,
  { document }: PipelineSpec,
  plan: JoinPlan,
): { topic: string; table: RelatedTable } | undefined {
  if ((plan.tables.length === 0 && document.table === undefined) || path === '-') return undefined;
  const written = basename(path)
    .replace(/\.gz$/i, '')
    .replace(/(?<=.)\.[^.]*$/, '')
    .toWellFormed();
  const names = listTableNames(plan);
  const recased = names
    .flatMap((name) => [name, toLastPart(name)])
    .find((name) => name.toLowerCase() === written.toLowerCase());
  const topic = names.some((name) => isSameTable(name, written)) ? written : (recased ?? written);
  if (plan.isRoot(topic)) return undefined;
  const table = plan.findTable(topic);
  if (table) return { topic, table };
  throw new UserError(
    `a file's name gives its table, and the manifest has no table "${topic}"; name the file after one of ${names.join(', ')}`,
  );
}

/**
 * The table that one of a routing key's words names, as in `shop.brands.updated`. It is empty for the root, for an
 * empty key, and without relations. Throws BadInput, since a related row that is taken for the root's would replace it.
 */
export function findRoutedTable(routingKey: string, plan: JoinPlan): string {
  if (plan.tables.length === 0 || routingKey === '') return '';
  const [words, names] = [routingKey.toWellFormed().split('.'), listTableNames(plan)];
  const topics = words.map((_, at) => words.slice(0, at + 1).join('.'));
  const topic = topics.findLast((one) => names.some((name) => isSameTable(name, one)));
  if (topic !== undefined) return plan.isRoot(topic) ? '' : topic;
  throw new BadInput(
    'ambiguous-table',
    `with relations a row must name its table, in a __table column or in its routing key, and "${shorten(routingKey, 200)}" has none of ${names.join(', ')}`,
  );
}
