import { dropIndexes, isWithin } from '../common/paths.js';
import type { PipelineSpec } from './pipeline.js';
import {
  flattenRelations,
  getRootTable,
  isSameTable,
  type JoinStep,
  listFirstSteps,
  listRelatedTables,
  type RelatedTable,
  type Relation,
  resolveRelations,
  type TableRole,
} from './relations.js';

/** What a pipeline's relations ask of each table. During an edit, more is stored than documents are assembled from. */
export class JoinPlan {
  /** Those that documents have. */
  readonly relations: Relation[];
  /** Those whose rows are stored. */
  readonly tables: RelatedTable[];
  /** The steps for which documents have join entries. */
  readonly rootSteps: JoinStep[];
  readonly #served: RelatedTable[];

  /** `root` is the table whose rows are the documents. */
  constructor(
    readonly root: string | undefined,
    relations: Relation[],
    stored = relations,
  ) {
    this.relations = relations;
    this.tables = listRelatedTables(stored);
    this.rootSteps = listFirstSteps(stored);
    this.#served = listRelatedTables(relations);
  }

  /** Rows that name no table are always the root's. */
  isRoot(topic: string): boolean {
    return this.root === undefined || topic === '' || isSameTable(topic, this.root);
  }

  findTable(topic: string): RelatedTable | undefined {
    const wanted = topic === '' ? this.root : topic;
    return wanted === undefined ? undefined : this.tables.find(({ name }) => isSameTable(name, wanted));
  }

  /** Whether the table's rows can change the value at one of the paths. */
  feeds({ name }: RelatedTable, paths: string[]): boolean {
    return flattenRelations(this.relations).some(
      ({ path, link, step }) =>
        [link?.table, step.table].includes(name) && paths.some((one) => isWithin(dropIndexes(one), path)),
    );
  }

  /** The roles in which documents can see the table's rows. */
  listServedRoles({ name }: RelatedTable): TableRole[] {
    return this.#served.find((table) => table.name === name)?.roles ?? [];
  }
}

export function planJoins(spec: PipelineSpec): JoinPlan {
  return new JoinPlan(getRootTable(spec), resolveRelations(spec));
}
