import type { JoinStep } from '../../../api/relations.js';
import { digest } from '../../../common/digest.js';
import { isObject } from '../../../common/json.js';
import { toStepPrefix } from '../../../store/joins/join-entries.js';
import { toKeyPart } from '../../events/key.js';
import type { Row } from '../../events/row.js';

/*
 * A target is a step with one join value: the place where a parent and its children meet. A document is a target too.
 * Targets sort with the deepest step first and documents last, so one pass in that order follows a change to its roots.
 */

const ROOT = 'r';

/** Where the row meets its parents, or as a parent its children. Undefined if a join value is null or not known. */
export function toTarget(step: JoinStep, row: Row, side: 'parent' | 'child'): string | undefined {
  const parts: string[] = [];
  for (const [parent, own] of step.join) {
    const value = row.cells.get(side === 'parent' ? parent : own)?.value;
    if (value === undefined || value === null || Array.isArray(value) || isObject(value)) return undefined;
    parts.push(toKeyPart(value));
  }
  return toStepPrefix(step) + digest(JSON.stringify(parts));
}

/** The parent's join columns that hold a list or an object, and so match nothing. */
export function listUnjoinable({ join }: JoinStep, { cells }: Row): string[] {
  return join
    .map(([column]) => column)
    .filter((column) => Array.isArray(cells.get(column)?.value) || isObject(cells.get(column)?.value));
}

/** Whether both are documents, or of steps of one depth. */
export function isSameLevel(a: string, b: string): boolean {
  return a[0] === b[0];
}

export function toRootTarget(id: string): string {
  return ROOT + id;
}

/** The document's id, if the target is a document. */
export function parseRootTarget(target: string): string | undefined {
  return target.startsWith(ROOT) ? target.slice(ROOT.length) : undefined;
}
