import type { Filter } from '../../common/filters/operators.js';
import type { Bindings } from '../client/connection.js';
import type { Store } from '../client/tables.js';
import { and, ConditionWriter } from './condition-writer.js';
import { FILTER_VERSION } from './encode-metadata.js';
import { writeExactCondition } from './operator-conditions.js';
import { writeIndexLookups } from './operator-index-lookups.js';
import { writeLegacyCondition } from './operator-legacy-conditions.js';

interface Condition {
  /** Exact, but for the documents that are `undecided`: the caller must test those, with post-filter.ts. */
  condition: string;
  /** An expression: whether the document is one without comparables. */
  undecided: string;
  bindings: Bindings;
}

/** The documents, for a FROM clause before `buildIndexedCondition`. The embedded engine's index look-ups miss rows. */
export function buildFilterSource({ db, tables }: Store): string {
  return db.embedded ? `${tables.document} WITH NOINDEX` : tables.document;
}

/**
 * A WHERE condition on a document, or on a chunk through its link, with the values that it binds.
 * Each operator of common/filters/operators.ts has a case in each of the three operator-*.ts files beside this one.
 */
export function buildCondition(filter: Filter | undefined, on: 'document' | 'chunk'): Condition {
  return writeCached(filter, on);
}

/** The condition on a document, with the look-ups that let a server find them. It must be a term of the WHERE's own AND. */
export function buildIndexedCondition({ db }: Store, filter: Filter | undefined): Condition {
  return writeCached(filter, db.embedded ? 'document' : 'indexed');
}

type Form = 'document' | 'indexed' | 'chunk';

/** One search asks for its filter's condition several times. */
const conditionCache = new WeakMap<Filter, Partial<Record<Form, Condition>>>();

function writeCached(filter: Filter | undefined, form: Form): Condition {
  if (!filter) return { condition: 'true', undecided: 'false', bindings: {} };
  const forms = conditionCache.get(filter) ?? {};
  conditionCache.set(filter, forms);
  return (forms[form] ??= writeCondition(filter, form));
}

function writeCondition(filter: Filter, form: Form): Condition {
  const writer = new ConditionWriter(form === 'chunk' ? 'document.' : '');
  const version = `${writer.document}filter.version`;
  const [decided, undecided] = [`${version} = ${FILTER_VERSION}`, `${version} != ${FILTER_VERSION}`];
  const either = `${decided} AND ${writeExactCondition(filter, writer)} OR ${undecided} AND ${writeLegacyCondition(filter, writer)}`;
  // The planner does not look into a comparison, so what an index finds is always tested by this.
  const test = `(${either}) = true`;
  const lookups = form === 'indexed' ? writeIndexLookups(filter, writer) : [];
  return { condition: and([test, ...lookups]), undecided: `(${undecided})`, bindings: writer.bindings };
}
