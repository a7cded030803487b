import type { JoinStep } from '../../api/relations.js';
import { buildIdRange, MAX_ID, type Store } from '../client/tables.js';
import {
  readJoinEntries,
  TARGET_LENGTH,
  toChildPrefix,
  toParentPrefix,
  toStepPrefix,
} from './join-entries.js';

const SAMPLE = 100;

/**
 * Whether some of a step's parents find a child. Join values are digested, so the first entries of either side are a
 * fair sample. `noParents` and `noChildren` mean that no row of that side has a join value.
 */
export async function sampleMatches(
  store: Store,
  step: JoinStep,
): Promise<'some' | 'none' | 'noParents' | 'noChildren'> {
  const parents = await readTargets(store, toParentPrefix(toStepPrefix(step)));
  if (parents.length === 0) return 'noParents';
  const children = await readTargets(store, toChildPrefix(toStepPrefix(step)));
  if (children.length === 0) return 'noChildren';
  // As a rule the first few decide it.
  for (let at = 0, size = 2; at < SAMPLE; at += size, size *= 8) {
    const prefixes = [
      ...parents.slice(at, at + size).map(toChildPrefix),
      ...children.slice(at, at + size).map(toParentPrefix),
    ];
    for await (const found of readJoinEntries(store, prefixes, 1)) if (found.length > 0) return 'some';
  }
  return 'none';
}

async function readTargets({ db, tables }: Store, prefix: string): Promise<string[]> {
  const [targets] = await db.query<[string[]]>(
    `SELECT VALUE string::slice(record::id(id), 1, ${1 + TARGET_LENGTH}) FROM ${buildIdRange(tables.join)} LIMIT ${SAMPLE}`,
    { after: prefix, before: prefix + MAX_ID },
  );
  return [...new Set(targets.map((target) => target.slice(0, TARGET_LENGTH)))];
}
