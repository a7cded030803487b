import { setMaxListeners } from 'node:events';
import type { Pipeline, PipelineSpec } from '../api/pipeline.js';
import { getPipelineId } from '../api/resource-names.js';
import type { Logger } from '../common/log.js';
import type { EmbedderPool } from '../embedding/embedder-pool.js';
import { BatchCommitter } from '../indexing/batches/batch-committer.js';
import { BatchMeter } from '../indexing/batches/batch-meter.js';
import { BulkLoads } from '../indexing/batches/bulk-loads.js';
import { ChangeRouter } from '../indexing/batches/change-router.js';
import { ChunkPlanner } from '../indexing/batches/chunk-planner.js';
import { ColumnRecorder } from '../indexing/batches/column-recorder.js';
import type { EmbeddingLimiter } from '../indexing/batches/embedding-limiter.js';
import { Indexer } from '../indexing/batches/indexer.js';
import { Ingester } from '../indexing/batches/ingester.js';
import { LiveTraffic } from '../indexing/batches/live-traffic.js';
import { PendingWorker } from '../indexing/batches/pending-worker.js';
import { RelatedIndexer } from '../indexing/batches/related-indexer.js';
import { TableRecorder } from '../indexing/batches/table-recorder.js';
import { TombstoneCollector } from '../indexing/batches/tombstone-collector.js';
import { TouchFollower } from '../indexing/batches/touch-follower.js';
import { TouchWorker } from '../indexing/batches/touch-worker.js';
import { Truncator } from '../indexing/batches/truncator.js';
import { WriterPool } from '../indexing/batches/fenced-writer-pool.js';
import type { InputOptions } from '../indexing/events/decode-file.js';
import { GenerationLifecycle } from '../indexing/generations/lifecycle.js';
import { ModelHealth } from '../indexing/generations/model-health.js';
import { type Plan, planEdit, type PlanOptions } from '../indexing/generations/plan-edit.js';
import type { IndexAccess } from '../indexing/verify/table-and-index.js';
import type { Ask } from '../search/answers/answerer.js';
import { createMeteredSearch, type MeteredSearch } from '../search/metered-search.js';
import { Searcher } from '../search/searcher.js';
import type { Store } from '../store/client/tables.js';
import type { Generation, PipelineState } from '../store/generations/pipeline-state.js';
import { checkKey } from '../store/schema/prepare-store.js';
import { setUpAnswering } from './answering-setup.js';
import { setUpEmbedding } from './embedding-setup.js';
import { FileLoader, type LoadReporter } from './files/file-loader.js';
import { type DrainOptions, drainPending, finishIndexing } from './files/finish-indexing.js';
import { Health } from './health.js';
import { LoadMeter } from './load-meter.js';
import { createDirectSender, type MessageSender } from './api-write-sender.js';
import { Metrics } from './metrics.js';
import { createRecordIdLister } from './record-ids.js';
import { StateCache } from './state-cache.js';
import { createStoreRetry, type StoreRetry } from './store-retry.js';
import { createSummaryReader, type SummaryReader } from './index-summary.js';

interface RuntimeOptions {
  pipeline: Pipeline;
  store: Store;
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** Who may have made the tables. By default, the pipeline's namespace and name. */
  owner?: string;
  /** An operator declares the spec's edits in the store, and this replica only follows what is there. */
  operated?: boolean;
}

/**
 * Builds the parts of one replica and hands each what it needs. It has no logic of its own.
 * `run-replica.ts` feeds it from a queue, and `files/` from files.
 */
export class Runtime {
  readonly pipeline: Pipeline;
  readonly store: Store;
  /** For the reads that a request asks for: one that is slow must not end the session of the commits. */
  readonly readStore: Store;
  readonly states: StateCache;
  readonly retryStore: StoreRetry;

  readonly env: NodeJS.ProcessEnv;
  readonly log: Logger;
  readonly metrics = new Metrics();
  readonly health: Health;
  readonly load: LoadMeter;
  /** Messages taken from the broker and not yet acknowledged, oldest first, with when each came. */
  readonly held = new Map<object, number>();

  readonly embedders: EmbedderPool;
  readonly limiter: EmbeddingLimiter | undefined;
  readonly models: ModelHealth;

  readonly planner: ChunkPlanner;
  readonly indexer: Indexer;
  readonly truncator: Truncator;
  readonly ingester: Ingester;
  readonly directSender: MessageSender;
  readonly pending: PendingWorker;
  readonly touches: TouchWorker;
  readonly tombstones: TombstoneCollector;
  readonly lifecycle: GenerationLifecycle;

  readonly searcher: Searcher;
  readonly search: MeteredSearch;
  readonly ask: Ask;
  readonly summary: SummaryReader;
  readonly indexAccess: IndexAccess;

  readonly #deferring = new AbortController();

  constructor({
    pipeline,
    store,
    env,
    log,
    owner = getPipelineId(pipeline),
    operated = false,
  }: RuntimeOptions) {
    const { metrics, held } = this;
    const { spec } = pipeline;
    const { batch } = spec.runtime;
    const { signal } = this.#deferring;
    // Every embedding request in flight listens to it.
    setMaxListeners(0, signal);

    [this.pipeline, this.store, this.env, this.log] = [pipeline, store, env, log];
    this.readStore = { ...store, db: store.db.reader };
    this.health = new Health(metrics, log);
    this.load = new LoadMeter(metrics, batch.inFlight);
    this.states = new StateCache(store, {
      spec,
      owner,
      declare: !operated,
      onState: (state) => {
        writers.requireVersion(state.record.version);
        this.models.onState(state);
      },
    });
    const { readStore, health, load, states } = this;
    this.retryStore = createStoreRetry(() => states.prepare(), health);

    const { embedders, limiter } = setUpEmbedding({
      spec,
      store,
      env,
      log,
      metrics,
      load,
      signal,
      onOutcome: (recipe, outage) => this.models.recordOutcome(recipe, outage),
    });
    [this.embedders, this.limiter] = [embedders, limiter];
    this.planner = new ChunkPlanner(store, embedders);
    this.models = new ModelHealth(embedders, this.planner, health, log);

    const writers = new WriterPool(store, async () => checkKey(await states.read(), spec));
    const meter = new BatchMeter(metrics, load);
    const accessColumns = Object.keys(spec.access?.claims ?? {});
    const committer = new BatchCommitter(store, writers, this.planner, meter, accessColumns);
    this.indexer = new Indexer(committer, meter, new RelatedIndexer(store, committer));
    const { indexer, models } = this;
    this.truncator = new Truncator(store, states, indexer);
    const [follower, loads] = [new TouchFollower(store, indexer), new BulkLoads(store, spec.runtime)];
    const traffic = new LiveTraffic();
    this.ingester = new Ingester({
      store,
      states,
      router: new ChangeRouter(indexer, follower, loads, traffic, accessColumns),
      truncator: this.truncator,
      metrics,
      columns: new ColumnRecorder(store, spec),
      tables: new TableRecorder(store),
    });
    this.directSender = createDirectSender(spec, store, this.ingester);
    const countHeld = (): number => held.size;
    this.pending = new PendingWorker({
      store,
      states,
      indexer,
      embedders,
      limiter,
      batch,
      countHeld,
      traffic,
      meter,
      log,
    });
    this.touches = new TouchWorker({ store, follower, loads, batchSize: batch.size, traffic });
    this.tombstones = new TombstoneCollector(store, states, metrics, spec.store.tombstoneSeconds);
    this.lifecycle = new GenerationLifecycle({ store, states, indexer, models, log });

    this.searcher = new Searcher(
      readStore,
      embedders,
      spec.search,
      createRecordIdLister(readStore, spec.document),
    );
    this.search = createMeteredSearch(this.searcher, metrics);
    this.ask = setUpAnswering(spec.answering, { store: readStore, search: this.search, metrics, env });
    this.summary = createSummaryReader(pipeline, readStore, states);
    this.indexAccess = { pipeline, store, readStore, states };
  }

  prepare(): Promise<PipelineState> {
    return this.states.prepare();
  }

  state(): Promise<PipelineState> {
    return this.states.read();
  }

  /** From now on nothing waits for the provider: documents are committed as pending. */
  deferEmbedding(): void {
    this.#deferring.abort();
  }

  planEdit(spec: PipelineSpec, options: PlanOptions): Promise<Plan> {
    const { store, readStore, states, embedders, summary } = this;
    return planEdit({ store, readStore, states, embedders, summary }, spec, options);
  }

  createFileLoader(options: InputOptions, reporter: LoadReporter): FileLoader {
    const { pipeline, store, ingester } = this;
    return new FileLoader({ pipeline, store, ingester }, options, reporter);
  }

  drainPending(generation: Generation, options: DrainOptions): Promise<void> {
    const { pipeline, store, states, embedders, limiter, pending } = this;
    return drainPending({ pipeline, store, states, embedders, limiter, pending }, generation, options);
  }

  finishIndexing(options: DrainOptions): Promise<void> {
    const { pipeline, store, states, embedders, limiter, pending, planner, lifecycle, tombstones, touches } =
      this;
    return finishIndexing(
      { pipeline, store, states, embedders, limiter, pending, planner, lifecycle, tombstones, touches },
      options,
    );
  }
}
