import type { Counter } from 'prom-client';
import { MetricSet } from '../common/metrics.js';

/** A runtime's metrics. Every label has a small, fixed set of values. */
export class Metrics extends MetricSet {
  readonly events = this.counter('rag_events_total', 'Messages and rows, by what became of them.', 'outcome');
  readonly deadLetters = this.counter(
    'rag_dead_letters_total',
    'Messages sent to the dead-letter queue.',
    'reason',
  );
  readonly chunkWrites = this.counter(
    'rag_chunk_writes_total',
    'Chunks added to and removed from the index.',
    'operation',
  );
  readonly conflicts = this.counter(
    'rag_commit_conflicts_total',
    'Commits that lost a race and were tried again.',
  );
  readonly embeddingRequests = this.counter(
    'rag_embedding_requests_total',
    'Requests to the embedding provider.',
    'outcome',
  );
  readonly embeddedTexts = this.counter('rag_embedding_texts_total', 'Texts that the provider embedded.');
  readonly embeddingTokens = this.counter('rag_embedding_tokens_total', 'Tokens that the provider reported.');
  readonly reusedVectors = this.counter(
    'rag_reused_vectors_total',
    'Vectors copied from the store instead of embedded.',
  );

  readonly batchSeconds = this.histogram(
    'rag_batch_duration_seconds',
    'Time from a decoded batch to its commit.',
  );
  readonly searchSeconds = this.histogram('rag_search_duration_seconds', 'Time to answer a search.', 'mode');

  readonly dependencyUp = this.gauge(
    'rag_dependency_up',
    'Whether the broker, the store and the embedding provider were working when last used.',
    'dependency',
  );
}

export async function totalOf(counter: Counter): Promise<number> {
  return (await counter.get()).values.reduce((sum, { value }) => sum + value, 0);
}
