import type { Counter, Histogram } from 'prom-client';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import type { Stopwatch } from './stopwatch.js';

// What indexing needs from the replica that runs it. src/runtime implements these.

export interface StateReader {
  /** The pipeline's state as the store has it now. Throws StoreError. */
  read(): Promise<PipelineState>;
  /** A state that may be a moment old, for loops that poll and decide nothing that a later state would forbid. */
  readRecent(): Promise<PipelineState>;
}

export interface IndexingMetrics {
  events: Counter<'outcome'>;
  chunkWrites: Counter<'operation'>;
  conflicts: Counter;
  reusedVectors: Counter;
  savedTokens: Counter<'reason'>;
  collectedTombstones: Counter;
  batchSeconds: Histogram;
  searchableSeconds: Histogram;
}

export interface LoadRecorder {
  /** Called once for each committed batch. */
  record(items: number, stopwatch: Stopwatch): void;
}

export interface EmbeddingHealth {
  up(dependency: 'embedding'): void;
  down(dependency: 'embedding', reason: string): void;
}
