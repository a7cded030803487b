import { ownerOf } from '../api/names.js';
import type { Pipeline } from '../api/pipeline.js';
import type { Logger } from '../common/log.js';
import { backoff, sleep } from '../common/time.js';
import { Embedders } from '../embedding/embedders.js';
import type { TimedResponse } from '../search/evaluation.js';
import type { SearchRequest } from '../search/request.js';
import { Searcher } from '../search/searcher.js';
import { type Counts, Measured, readCounts } from '../store/counts.js';
import { MissingTable, StoreError } from '../store/errors.js';
import { prepareStore } from '../store/prepare.js';
import { type PipelineState, readState } from '../store/state.js';
import type { Store } from '../store/tables.js';
import { Health } from './health.js';
import type { Summary } from './http/schemas.js';
import { ChunkPlanner } from './indexing/chunk-planner.js';
import { Indexer } from './indexing/indexer.js';
import { Ingest } from './indexing/ingest.js';
import { PendingWorker } from './indexing/pending.js';
import { Truncator } from './indexing/truncator.js';
import { Writers } from './indexing/writers.js';
import { Metrics } from './metrics.js';

export interface RuntimeOptions {
  pipeline: Pipeline;
  store: Store;
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** Who may have made the tables. By default, the pipeline's namespace and name. */
  owner?: string;
}

/** The parts of one replica, wired together. A file or a queue feeds it. */
export class Runtime {
  readonly metrics = new Metrics();
  readonly pipeline: Pipeline;
  readonly store: Store;
  readonly log: Logger;
  readonly health: Health;
  readonly embedders: Embedders;
  readonly planner: ChunkPlanner;
  readonly indexer: Indexer;
  readonly truncator: Truncator;
  readonly ingest: Ingest;
  readonly pending: PendingWorker;
  readonly searcher: Searcher;
  /** Messages taken from the broker and not yet acknowledged, oldest first, with when each came. */
  readonly held = new Map<object, number>();
  readonly #owner: string;
  readonly #counts: Measured<Counts>;
  readonly #hurry = new AbortController();

  constructor({ pipeline, store, env, log, owner }: RuntimeOptions) {
    const { metrics } = this;
    [this.pipeline, this.store, this.log] = [pipeline, store, log];
    this.#owner = owner ?? ownerOf(pipeline);
    this.health = new Health(metrics, log);
    this.embedders = new Embedders({
      spec: pipeline.spec.embedding,
      env,
      log,
      signal: this.#hurry.signal,
      events: {
        outage: (outage) =>
          outage ? this.health.down('embedding', outage.reason) : this.health.up('embedding'),
        request: (outcome, texts, tokens) => {
          metrics.embeddingRequests.inc({ outcome });
          metrics.embeddedTexts.inc(texts);
          metrics.embeddingTokens.inc(Math.max(0, tokens));
        },
      },
    });
    this.planner = new ChunkPlanner(store, this.embedders);
    const indexer = (this.indexer = new Indexer(
      store,
      new Writers(store, () => this.state()),
      this.planner,
      metrics,
    ));
    this.truncator = new Truncator(store, indexer);
    this.ingest = new Ingest(store, indexer, this.truncator, metrics);
    this.pending = new PendingWorker(store, indexer, this.embedders);
    this.searcher = new Searcher(store, this.embedders, pipeline.spec.search);
    this.#counts = new Measured(store);
  }

  /** Defines what is missing of the schema. Throws UserError if the store does not fit the spec. */
  prepare(): Promise<PipelineState> {
    return prepareStore(this.store, this.#owner, this.pipeline.spec);
  }

  async state(): Promise<PipelineState> {
    return (await readState(this.store)) ?? this.prepare();
  }

  async search(request: SearchRequest): Promise<TimedResponse> {
    const start = performance.now();
    const response = await this.searcher.search(request);
    const ms = performance.now() - start;
    this.metrics.searchSeconds.observe({ mode: request.mode }, ms / 1000);
    return { response, ms };
  }

  async summary(): Promise<Summary> {
    const { serving, shape } = await this.state();
    const { documents, incomplete, pending, chunks } = await this.#counts.get(() =>
      readCounts(this.store, serving.number),
    );
    return {
      name: this.pipeline.metadata.name,
      documents,
      incompleteDocuments: incomplete,
      pendingDocuments: pending,
      chunks,
      dimension: serving.dimension,
      model: serving.recipe.embedding.model || undefined,
      key: shape.key,
      metadata: shape.metadata,
    };
  }

  /** From now on nothing waits for the provider: documents are committed as pending. */
  hurry(): void {
    this.#hurry.abort();
  }

  /** Runs `work` until the store lets it succeed, and says why it waits. Gives up once `signal` aborts. */
  async patiently<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    for (let attempt = 0, repair = false; ; attempt++) {
      signal.throwIfAborted();
      try {
        if (repair) await this.prepare();
        return await work();
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
        repair = error instanceof MissingTable;
        this.health.down('store', error.message);
        await sleep(backoff(attempt, 200, 5000), signal);
      }
    }
  }
}
