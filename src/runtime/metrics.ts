import type { Counter } from 'prom-client';
import { MetricSet } from '../common/metrics.js';
import { SEARCH_MODES } from '../search/request.js';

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
  readonly savedTokens = this.counter(
    'rag_embedding_saved_tokens_total',
    'Tokens, estimated, of text that did not have to be embedded.',
    'reason',
  );
  readonly deferrals = this.counter(
    'rag_embedding_deferrals_total',
    'Requests that spec.embedding.limits held back or put off.',
    'limit',
  );
  readonly searches = this.counter('rag_searches_total', 'Searches, by how they ended.', 'mode', 'outcome');
  readonly answers = this.counter('rag_answers_total', 'Answers, by how they ended.', 'outcome');
  readonly answerTokens = this.counter('rag_answer_tokens_total', 'Tokens of prompts and answers.');
  readonly tokenChecks = this.counter(
    'rag_jwt_checks_total',
    "Requests with a tenant's token, by what became of them.",
    'outcome',
  );
  readonly refusedRequests = this.counter(
    'rag_http_requests_refused_total',
    'Requests that were answered 429, since their lane was full.',
    'lane',
  );
  readonly changesMissed = this.counter(
    'rag_changes_missed_total',
    'Times that this replica found that acknowledged changes can have been lost.',
    'reason',
  );
  readonly collectedTombstones = this.counter(
    'rag_tombstones_collected_total',
    'Old tombstones that were removed.',
  );

  readonly searchableSeconds = this.delayHistogram(
    'rag_commit_to_searchable_seconds',
    "Time from a change's commit in the source to its commit in the index.",
  );
  readonly stageSeconds = this.histogram(
    'rag_stage_duration_seconds',
    'Time of one stage of a batch.',
    'stage',
  );
  readonly batchSeconds = this.histogram(
    'rag_batch_duration_seconds',
    'Time from a decoded batch to its commit.',
  );
  readonly searchSeconds = this.histogram('rag_search_duration_seconds', 'Time to answer a search.', 'mode');
  readonly answerSeconds = this.histogram(
    'rag_answer_duration_seconds',
    'Time to the end of an answer that a model wrote.',
  );

  readonly requestsInFlight = this.gauge(
    'rag_http_requests_in_flight',
    'Requests that are being worked on.',
    'lane',
  );
  readonly dependencyUp = this.gauge(
    'rag_dependency_up',
    'Whether the broker, the store and the embedding provider were working when last used.',
    'dependency',
  );

  /** A series that begins at 1 shows no increase, so those that alerts use begin at 0. */
  constructor() {
    super();
    for (const reason of ['unchanged', 'reused']) this.savedTokens.inc({ reason }, 0);
    for (const limit of ['rate', 'budget']) this.deferrals.inc({ limit }, 0);
    for (const mode of SEARCH_MODES)
      for (const outcome of ['ok', 'partial', 'invalid', 'failed']) this.searches.inc({ mode, outcome }, 0);
  }
}

export async function readTotal(counter: Counter): Promise<number> {
  return (await counter.get()).values.reduce((sum, { value }) => sum + value, 0);
}
