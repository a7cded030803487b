import { listConditionColumns, type Where } from '../../api/condition.js';
import type { JoinStep, Relation } from '../../api/relations.js';
import { MAX_LIST_ITEMS } from '../../api/spec/relations.js';
import { listReferencedColumns } from '../../api/template.js';
import { digest } from '../../common/digest.js';
import { BadInput } from '../../common/errors.js';
import { getField, isObject, type Value, type ValueObject, writeJson } from '../../common/json.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Column } from '../../postgres/describe-table.js';
import { type JoinedRow, readJoin } from '../../postgres/join-reader.js';
import { RowReader } from '../../postgres/row-reader.js';
import { compareIds } from '../../store/client/tables.js';
import type { StoredDocument } from '../../store/documents/document-record.js';
import { deserializeDocument } from '../documents/document.js';
import { passesStep } from '../documents/joins/related-row.js';
import { toSortKey } from '../documents/joins/sort-key.js';
import type { Row } from '../events/row.js';
import { ExpectedValues } from './expected-values.js';
import type { Finding } from './findings.js';
import type { RowComparer } from './row-comparer.js';
import type { ComparedRelations, ComparedTable } from './table-and-index.js';

/** A document whose relations are not whole, or not what PostgreSQL's join gives. */
export interface JoinMismatch {
  id: string;
  finding: Omit<Finding, 'type'>;
  /** Changes with the document's relations, and with any row that was read for them. */
  version: string;
}

/** What has been found out about one document. */
interface Verdict {
  differences: Set<string>;
  /** A sum of digests of the rows that were read, so that their order does not count. */
  seen: bigint;
}

/** A row of the database, with each object that stands for it in a document. */
interface Parent {
  key: string[];
  places: { object: ValueObject; verdict: Verdict }[];
}

/** A parent's first children so far. No more are kept than it takes to see that a document's list is too short. */
interface Children {
  first: { order: string; key: string[] }[];
  most: number;
  seen: bigint;
  /** A value that decides a child's place cannot be read. */
  unclear?: true;
}

const PARENTS_PER_JOIN = 200;

/**
 * Compares documents' relations with joins that PostgreSQL makes. It walks down what the documents hold, so it needs
 * memory in line with them, however many rows a join finds.
 */
export class JoinComparer {
  constructor(
    private readonly db: Postgres,
    private readonly root: RowComparer,
    private readonly relations: ComparedRelations,
  ) {}

  /** Yields after each read, with the number of rows to pause for. It holds nothing in the database unless that is 0. */
  async *findMismatches(documents: StoredDocument[]): AsyncGenerator<number, JoinMismatch[]> {
    const rows = await this.root.findRows(documents);
    const checks = documents.flatMap((stored) => {
      const row = rows.get(stored.id);
      if (!row) return [];
      const { values: object = {}, faults = [] } = deserializeDocument(stored).joined ?? {};
      const verdict: Verdict = { differences: new Set(), seen: toDigest(row.version) };
      return [{ stored, faults, object, verdict, key: row.key }];
    });
    const { relations } = this.relations.plan;
    for (const { object, verdict } of checks)
      for (const name of listStrangers(object, [], relations)) verdict.differences.add(name);
    const parents = checks.map(({ key, object, verdict }) => ({ key, places: [{ object, verdict }] }));
    yield* this.#compareAll(relations, this.root.compared, parents);

    return checks.flatMap(({ stored, faults, object, verdict: { differences, seen } }) => {
      if (faults.length + differences.size === 0) return [];
      const what: Pick<Finding, 'kind' | 'detail'> =
        faults.length > 0
          ? { kind: 'incomplete', detail: faults.join('. ') }
          : { kind: 'stale', detail: `differs in ${[...differences].sort().join(', ')}` };
      const version = digest(writeJson([object, faults, String(seen)]));
      return [
        { id: stored.id, finding: { ...what, id: stored.key, table: stored.table || undefined }, version },
      ];
    });
  }

  /** The relations whose rows are chosen or ordered by a column that cannot be compared. */
  listUncompared(relations = this.relations.plan.relations): string[] {
    return relations.flatMap((relation) =>
      this.#canCompare(relation) ? this.listUncompared(relation.relations) : [relation.path],
    );
  }

  #canCompare({ step }: Relation): boolean {
    return listDecidingColumns(step, this.#getTable(step)).every(({ kind }) => kind !== 'other');
  }

  #getTable({ table }: JoinStep): ComparedTable {
    return this.relations.tables.get(table) as ComparedTable;
  }

  async *#compareAll(relations: Relation[], from: ComparedTable, parents: Parent[]): AsyncGenerator<number> {
    for (const relation of relations.filter((one) => this.#canCompare(one))) {
      for (let at = 0; at < parents.length; at += PARENTS_PER_JOIN) {
        const some = parents.slice(at, at + PARENTS_PER_JOIN);
        const children = pairChildren(relation, some, yield* this.#join(relation, from, some));
        yield* this.#compareValues(relation, children);
        yield* this.#compareAll(relation.relations, this.#getTable(relation.step), [...children.values()]);
      }
    }
  }

  async *#join(
    relation: Relation,
    from: ComparedTable,
    parents: Parent[],
  ): AsyncGenerator<number, Children[]> {
    const { name, link, step, many, limit } = relation;
    const compared = this.#getTable(step);
    const [expected, columns] = [new ExpectedValues(compared), listDecidingColumns(step, compared)];
    const hops = [...(link ? [link] : []), step].map((one) => ({
      table: this.#getTable(one).table,
      join: one.join,
    }));
    const lists = parents.map(({ places }): Children => {
      const longest = places.reduce(
        (most, { object }) => Math.max(most, toItems(getField(object, name), many)?.length ?? 0),
        0,
      );
      return { first: [], most: Math.min(longest + 1, limit ?? MAX_LIST_ITEMS + 1), seen: 0n };
    });
    let count = 0;
    const keys = parents.map(({ key }) => key);
    for await (const rows of readJoin(this.db, from.table, keys, hops, columns)) {
      for (const row of rows) addChild(lists[row.parent] as Children, step, row, expected.read(row, columns));
      count += rows.length;
      yield 0;
    }
    yield count;
    return lists;
  }

  async *#compareValues(
    { step, path, columns: shown, relations }: Relation,
    children: Map<string, Parent>,
  ): AsyncGenerator<number> {
    const compared = this.#getTable(step);
    const expected = new ExpectedValues(compared);
    const columns = expected.columns.filter(({ name }) => shown.includes(name) || step.key.includes(name));
    const [reader, all] = [new RowReader(this.db, compared.table, columns), [...children.values()]];
    for (let at = 0; at < all.length; at += PARENTS_PER_JOIN) {
      for await (const rows of reader.scan(all.slice(at, at + PARENTS_PER_JOIN).map(({ key }) => key))) {
        for (const row of rows) {
          const [{ values }, seen] = [expected.read(row, columns), toDigest(path, row.version, ...row.key)];
          for (const { object, verdict } of children.get(JSON.stringify(row.key))?.places ?? []) {
            const changed = shown.filter((name) =>
              expected.differs(name, values, getField(object, name) ?? null),
            );
            for (const name of [...changed, ...listStrangers(object, shown, relations)])
              verdict.differences.add(`${path}.${name}`);
            verdict.seen += seen;
          }
        }
        yield rows.length;
      }
    }
  }
}

/** The key, and the columns that the step's `where` and `orderBy` use. */
function listDecidingColumns({ key, where, orderBy }: JoinStep, { table }: ComparedTable): Column[] {
  const tested = listConditionColumns(where === undefined ? undefined : (JSON.parse(where) as Where));
  const names = [...key, ...tested.flatMap(listReferencedColumns), ...orderBy.map(({ column }) => column)];
  return table.columns.filter(({ name }) => names.includes(name));
}

function addChild(
  children: Children,
  step: JoinStep,
  { key, version }: JoinedRow,
  { key: read, values }: ReturnType<ExpectedValues['read']>,
): void {
  children.seen += toDigest(step.id, version, ...key);
  if (read instanceof BadInput || [...values.values()].includes(undefined)) {
    children.unclear = true;
    return;
  }
  const rank = ['lowest'] as const;
  const row: Row = {
    rank,
    live: true,
    cells: new Map([...values].map(([name, value]) => [name, { rank, value }])),
  };
  if (!passesStep(step, row)) return;
  children.first.push({ order: toSortKey(step, row) + read.id, key });
  if (children.first.length >= 2 * children.most) keepFirst(children);
}

function keepFirst({ first, most }: Children): Children['first'] {
  first.sort((a, b) => compareIds(a.order, b.order)).splice(most);
  return first;
}

/** Matches the documents' items with the rows that belong at their places, and notes the lists whose length is wrong. */
function pairChildren(
  { name, path, many }: Relation,
  parents: Parent[],
  lists: Children[],
): Map<string, Parent> {
  const paired = new Map<string, Parent>();
  parents.forEach(({ places }, at) => {
    const children = lists[at] as Children;
    const first = keepFirst(children);
    for (const { object, verdict } of places) {
      verdict.seen += children.seen;
      if (children.unclear) continue;
      const items = toItems(getField(object, name), many);
      if (items?.length !== first.length) {
        verdict.differences.add(path);
        continue;
      }
      first.forEach(({ key }, index) => {
        const child = paired.get(JSON.stringify(key)) ?? { key, places: [] };
        child.places.push({ object: items[index] as ValueObject, verdict });
        paired.set(JSON.stringify(key), child);
      });
    }
  });
  return paired;
}

/** Undefined if the value is not of a relation's shape. */
function toItems(value: Value | undefined, many: boolean): ValueObject[] | undefined {
  if (many) return Array.isArray(value) && value.every(isObject) ? value : undefined;
  return value === null ? [] : isObject(value) ? [value] : undefined;
}

/** The names in the object that are neither among the columns nor among the relations. */
function listStrangers(object: ValueObject, columns: string[], relations: Relation[]): string[] {
  return Object.keys(object).filter(
    (name) => !columns.includes(name) && !relations.some((one) => one.name === name),
  );
}

function toDigest(...parts: string[]): bigint {
  return BigInt(`0x${digest(JSON.stringify(parts))}`);
}
