import type { JoinStep } from '../../../api/relations.js';
import { digest } from '../../../common/digest.js';
import { isObject } from '../../../common/json.js';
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
  return `${9 - step.depth}${step.id}${digest(JSON.stringify(parts))}`;
}

export function toRootTarget(id: string): string {
  return ROOT + id;
}

/** The document's id, if the target is a document. */
export function parseRootTarget(target: string): string | undefined {
  return target.startsWith(ROOT) ? target.slice(ROOT.length) : undefined;
}

/** What the ids start with of the join entries that lead to the target's child rows, in their list's order. */
export const toChildPrefix = (target: string): string => `c${target}`;

/** Likewise for those that lead to the targets above it. */
export const toParentPrefix = (target: string): string => `p${target}`;
