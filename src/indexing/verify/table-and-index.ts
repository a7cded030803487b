import type { Pipeline } from '../../api/pipeline.js';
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

/** A table, and the index that should match it. */
export interface VerifyTarget {
  index: IndexAccess;
  db: Postgres;
  table: Table;
  /** The documents' `table`. */
  topic: string;
  /** Whether the index should have no other table's documents. */
  sole: boolean;
  /** The most rows to read from the table in a second. */
  rowsPerSecond: number;
  /** Ends once all that was committed before is in the index. Until then it yields what it waits for. */
  settle: () => AsyncIterable<string>;
}
