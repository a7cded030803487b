import type { JoinPlan } from '../../api/join-plan.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { DocumentSpec } from '../../api/spec/document.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Table } from '../../postgres/describe-table.js';
import type { Store } from '../../store/client/tables.js';
import type { StateReader } from '../batches/dependencies.js';

/** The index's side of a comparison. */
export interface IndexAccess {
  pipeline: Pipeline;
  store: Store;
  /** For long reads, which must not hold up commits. */
  readStore: Store;
  states: StateReader;
}

/** A table, and how the store holds its rows. */
export interface ComparedTable {
  table: Table;
  /** The records' `table`. */
  topic: string;
  document: Pick<DocumentSpec, 'key' | 'types' | 'exclude'>;
  /** Present if they are related rows. While `editing`, a record may hold more columns than are compared. */
  related?: { editing: boolean };
}

export interface ComparedRelations {
  /** As `getWantedRelations` gave them when the comparison began. */
  wanted: string | undefined;
  /** An edit of them is under way. */
  editing: boolean;
  plan: JoinPlan;
  /** By the names that relations have for them. Unless `editing`, these are all of the plan's. */
  tables: Map<string, ComparedTable>;
}

/** The tables, and the index that should match them. */
export interface VerifyTarget {
  index: IndexAccess;
  db: Postgres;
  root: ComparedTable;
  relations?: ComparedRelations;
  /** Whether the index should have no other table's documents. */
  sole: boolean;
  /** The most rows to read from the database in a second. */
  rowsPerSecond: number;
  /** Ends once all that was committed before is in the store. Until then it yields what it waits for. */
  settle: () => AsyncIterable<string>;
}
