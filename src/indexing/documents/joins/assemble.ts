import type { JoinStep, Relation } from '../../../api/relations.js';
import { MAX_LIST_ITEMS } from '../../../api/spec/relations.js';
import type { Value } from '../../../common/json.js';
import { compareIds } from '../../../store/client/tables.js';
import type { Row } from '../../events/row.js';
import type { Joined } from '../document.js';
import { isUndecided, passesStep, toChildTarget } from './related-row.js';
import { toSortKey } from './sort-key.js';
import { listUnjoinable, toTarget } from './targets.js';

/** The most link rows that are followed for one parent. */
export const MAX_LINKS = 10_000;
/** What may be read for one document. Each row counts with its stored values and `ROW_OVERHEAD`. */
const MAX_JOINED_BYTES = 8 * 2 ** 20;
const ROW_OVERHEAD = 100;

export interface RelatedRow {
  id: string;
  row: Row;
  /** The length of its stored values. */
  bytes: number;
}

export interface RelatedRows {
  /** For each target in turn, the ids of its first rows, in order. */
  findChildren(targets: string[], limit: number): AsyncIterable<string[]>;
  /** Pages of those that exist. */
  read(ids: string[]): AsyncIterable<RelatedRow[]>;
}

/** A row at one place in one document. */
interface Node {
  row: Row;
  values: Map<string, Node | Node[] | null>;
  /** Its document's. */
  faults: Set<string>;
}

class OverBudget extends Error {}

/**
 * The relations of each root in turn. Roots are joined together, a step at a time, for as long as all of them fit
 * what one may read. So a root's result never depends on the others.
 */
export async function* assemble(
  relations: Relation[],
  roots: Row[],
  rows: RelatedRows,
): AsyncGenerator<Joined> {
  const joined = await new Assembly(rows).run(relations, roots);
  if (joined) yield* joined;
  else {
    const half = roots.length >> 1;
    yield* assemble(relations, roots.slice(0, half), rows);
    yield* assemble(relations, roots.slice(half), rows);
  }
}

/** For a document that the store cannot take with its relations. */
export function assembleEmpty(relations: Relation[]): Joined {
  return {
    values: Object.fromEntries(relations.map(({ name, many }) => [name, many ? [] : null])),
    faults: [
      'its relations are left empty, since with them it is more than the store takes at once; give them a limit, or fewer columns',
    ],
  };
}

class Assembly {
  #bytesLeft = MAX_JOINED_BYTES;

  constructor(private readonly rows: RelatedRows) {}

  /** Undefined if several roots need too much. */
  async run(relations: Relation[], roots: Row[]): Promise<Joined[] | undefined> {
    const nodes = roots.map((row): Node => ({ row, values: new Map(), faults: new Set() }));
    for (const relation of relations) {
      const before = this.#bytesLeft;
      try {
        await this.#join(relation, nodes);
      } catch (error) {
        if (!(error instanceof OverBudget)) throw error;
        const [only, second] = nodes;
        if (!only || second) return undefined;
        this.#bytesLeft = before;
        only.values.set(relation.name, relation.many ? [] : null);
        only.faults.add(
          `${relation.path} is left empty, since a document's related rows may take ${MAX_JOINED_BYTES / 2 ** 20} MiB; give it a limit, or fewer columns`,
        );
      }
    }
    return nodes.map((node) => ({
      values: Object.fromEntries(listRelationValues(node, relations)),
      faults: [...node.faults].sort(),
    }));
  }

  async #join(relation: Relation, parents: Node[]): Promise<void> {
    const { name, path, link, step, many, limit } = relation;
    // One more than is kept shows that there are too many.
    const most = many ? (limit ?? MAX_LIST_ITEMS + 1) : 2;
    const lists = link
      ? await this.#findLinked(relation, link, parents, most)
      : await this.#find(step, parents, most, path);
    const children = parents.flatMap((parent, at) => {
      const found = lists[at] ?? [];
      if (many && found.length > MAX_LIST_ITEMS)
        parent.faults.add(`${path} has only its first ${MAX_LIST_ITEMS} rows; give it a limit`);
      if (!many && found.length > 1)
        parent.faults.add(
          `${path} finds several rows, so it is null; set many: true, or narrow its join or where`,
        );
      const nodes = (many ? found.slice(0, MAX_LIST_ITEMS) : found.length === 1 ? found : []).map(
        ({ row }): Node => ({ row, values: new Map(), faults: parent.faults }),
      );
      parent.values.set(name, many ? nodes : (nodes[0] ?? null));
      return nodes;
    });
    for (const inner of relation.relations) await this.#join(inner, children);
  }

  /** The order is that of the rows behind the links, so every link is followed. */
  async #findLinked(
    { path, step }: Relation,
    link: JoinStep,
    parents: Node[],
    most: number,
  ): Promise<RelatedRow[][]> {
    const links = (await this.#find(link, parents, MAX_LINKS + 1, path)).map((found, at) => {
      const { faults } = parents[at] as Node;
      if (found.length > MAX_LINKS) faults.add(`${path} follows only its first ${MAX_LINKS} links`);
      return found.slice(0, MAX_LINKS).map(({ row }) => ({ row, faults }));
    });
    const linked = await this.#find(step, links.flat(), most, path);
    let next = 0;
    return links.map(({ length }) =>
      linked
        .slice(next, (next += length))
        .flat()
        .map((found) => ({ found, order: toSortKey(step, found.row) + found.id }))
        .sort((a, b) => compareIds(a.order, b.order))
        .slice(0, most)
        .map(({ found }) => found),
    );
  }

  /** Each parent's first rows. Parents with one join value share a look-up, and each is charged for its rows. */
  async #find(
    step: JoinStep,
    parents: Omit<Node, 'values'>[],
    most: number,
    path: string,
  ): Promise<RelatedRow[][]> {
    const targets = parents.map(({ row, faults }) => {
      for (const column of listUnjoinable(step, row))
        faults.add(`${path} cannot join on "${column}", which holds a list or an object`);
      return toTarget(step, row, 'parent');
    });
    const uses = new Map<string, number>();
    for (const target of targets) if (target !== undefined) uses.set(target, (uses.get(target) ?? 0) + 1);

    const [children, foundAt] = [new Map<string | undefined, string[]>(), new Map<string, string>()];
    const distinct = [...uses.keys()];
    for await (const ids of this.rows.findChildren(distinct, most)) {
      const target = distinct[children.size] ?? '';
      this.#charge(ids.length * (uses.get(target) ?? 0) * ROW_OVERHEAD);
      children.set(target, ids);
      for (const id of ids) foundAt.set(id, target);
    }
    const read = new Map<string, RelatedRow>();
    for await (const page of this.rows.read([...foundAt.keys()])) {
      for (const found of page) {
        const target = foundAt.get(found.id) ?? '';
        // A row that has changed since its look-up must not show where it no longer belongs. Its touch will follow.
        if (toChildTarget(step, found.row) !== target) continue;
        this.#charge(found.bytes * (uses.get(target) ?? 0));
        read.set(found.id, found);
      }
    }
    return targets.map((target, at) => {
      const found = (children.get(target) ?? []).flatMap(
        (id) => (foundAt.get(id) === target && read.get(id)) || [],
      );
      if (!found.some(({ row }) => isUndecided(step, row))) return found;
      parents[at]?.faults.add(
        `${path} lacks a value that its where or orderBy needs; have the source send those rows again`,
      );
      return found.filter(({ row }) => passesStep(step, row));
    });
  }

  #charge(bytes: number): void {
    if ((this.#bytesLeft -= bytes) < 0) throw new OverBudget();
  }
}

function listRelationValues({ values }: Node, relations: Relation[]): [string, Value][] {
  return relations.map((relation) => {
    const found = values.get(relation.name) ?? null;
    if (Array.isArray(found)) return [relation.name, found.map((node) => toValue(node, relation))];
    return [relation.name, found && toValue(found, relation)];
  });
}

function toValue(node: Node, { path, columns, relations }: Relation): Value {
  const own = columns.map((name): [string, Value] => {
    // A patch may have removed the column.
    const { value } = node.row.cells.get(name) ?? { value: null };
    if (value === undefined)
      node.faults.add(`${path}.${name} is not known; have the source send that row again`);
    return [name, value ?? null];
  });
  return Object.fromEntries([...own, ...listRelationValues(node, relations)]);
}
