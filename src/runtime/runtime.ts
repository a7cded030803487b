import { setMaxListeners } from 'node:events';
import { getPipelineId } from '../api/resource-names.js';
import type { Pipeline } from '../api/pipeline.js';
import { buildRecipe } from '../api/recipe.js';
import { findSpecWarnings } from '../api/spec-warnings.js';
import { HttpError } from '../common/http/errors.js';
import type { Logger } from '../common/log.js';
import { computeBackoff, sleep } from '../common/time.js';
import { EmbedderPool } from '../embedding/embedder-pool.js';
import type { TimedResponse } from '../search/evaluation.js';
import { InvalidRequest, type SearchRequest } from '../search/request.js';
import { Searcher, type SearchOptions } from '../search/searcher.js';
import { MissingTable, StoreError } from '../store/client/errors.js';
import { IndexStatusReader } from '../store/status/read-index-status.js';
import { checkKey, prepareStore } from '../store/schema/prepare-store.js';
import { type PipelineState, readState } from '../store/generations/pipeline-state.js';
import type { Store } from '../store/client/tables.js';
import { ColumnRecorder } from '../indexing/batches/column-recorder.js';
import { GenerationLifecycle } from '../indexing/generations/lifecycle.js';
import { ModelHealth } from '../indexing/generations/model-health.js';
import { Health } from './health.js';
import type { Summary } from '../server/schemas.js';
import { ChunkPlanner } from '../indexing/batches/chunk-planner.js';
import { Indexer } from '../indexing/batches/indexer.js';
import { Ingester } from '../indexing/batches/ingester.js';
import { PendingWorker } from '../indexing/batches/pending-worker.js';
import { Truncator } from '../indexing/batches/truncator.js';
import { WriterPool } from '../indexing/batches/writer-pool.js';
import { EmbeddingLimiter } from '../indexing/batches/embedding-limiter.js';
import { LoadMeter } from './load-meter.js';
import { Metrics } from './metrics.js';

export interface RuntimeOptions {
  pipeline: Pipeline;
  store: Store;
  env: NodeJS.ProcessEnv;
  log: Logger;
  /** Who may have made the tables. By default, the pipeline's namespace and name. */
  owner?: string;
  /** An operator declares the spec's edits in the store, and this replica only follows what is there. */
  operated?: boolean;
}

const RECENT_MS = 500;

/** The parts of one replica, wired together. A file or a queue feeds it. */
export class Runtime {
  readonly metrics = new Metrics();
  readonly models = new ModelHealth(this);
  readonly pending = new PendingWorker(this);
  readonly pipeline: Pipeline;
  readonly store: Store;
  /** For the reads that a request asks for: one that is slow must not end the session of the commits. */
  readonly readStore: Store;
  readonly log: Logger;
  readonly health: Health;
  readonly load: LoadMeter;
  readonly limiter: EmbeddingLimiter | undefined;
  readonly embedders: EmbedderPool;
  readonly planner: ChunkPlanner;
  readonly indexer: Indexer;
  readonly truncator: Truncator;
  readonly ingester: Ingester;
  readonly lifecycle: GenerationLifecycle;
  readonly searcher: Searcher;
  /** Messages taken from the broker and not yet acknowledged, oldest first, with when each came. */
  readonly held = new Map<object, number>();
  readonly #owner: string;
  readonly #writers: WriterPool;
  readonly #overseer: IndexStatusReader;
  readonly #deferring = new AbortController();
  #declares: boolean;
  #recent: { state: PipelineState; at: number } | undefined;

  constructor({ pipeline, store, env, log, owner, operated = false }: RuntimeOptions) {
    const { metrics } = this;
    const { spec } = pipeline;
    [this.pipeline, this.store, this.log] = [pipeline, store, log];
    this.readStore = { ...store, db: store.db.reader };
    this.#owner = owner ?? getPipelineId(pipeline);
    this.#declares = !operated;
    // Every request in flight listens to it.
    setMaxListeners(0, this.#deferring.signal);
    this.health = new Health(metrics, log);
    this.load = new LoadMeter(metrics, spec.runtime.batch.inFlight);
    this.limiter = this.#makeLimiter();
    this.embedders = this.#makeEmbedders(env);
    this.planner = new ChunkPlanner(store, this.embedders);
    this.#writers = new WriterPool(store, async () => checkKey(await this.state(), spec));
    this.indexer = new Indexer(store, this.#writers, this.planner, metrics, this.load);
    this.truncator = new Truncator(store, this.indexer);
    this.ingester = new Ingester(
      store,
      this.indexer,
      this.truncator,
      metrics,
      new ColumnRecorder(store, spec),
    );
    this.lifecycle = new GenerationLifecycle(this);
    this.searcher = new Searcher(this.readStore, this.embedders, spec.search);
    this.#overseer = new IndexStatusReader(this.readStore);
  }

  /**
   * Defines what is missing of the schema. The first call declares the spec too, and no later one,
   * which could undo a newer replica's edit. Throws UserError if the store does not fit the spec.
   */
  async prepare(): Promise<PipelineState> {
    const state = await prepareStore(this.store, this.#owner, this.pipeline.spec, {
      declare: this.#declares,
    });
    this.#declares = false;
    return this.#saw(state);
  }

  async state(): Promise<PipelineState> {
    const state = await readState(this.store);
    return state ? this.#saw(state) : this.prepare();
  }

  /** For loops that poll, and decide nothing by it that a later state would forbid. */
  async recentState(): Promise<PipelineState> {
    return this.#recent && performance.now() - this.#recent.at < RECENT_MS
      ? this.#recent.state
      : this.state();
  }

  async search(request: SearchRequest, options?: SearchOptions): Promise<TimedResponse> {
    const { mode } = request;
    const start = performance.now();
    const response = await this.searcher.search(request, options).catch((error: unknown) => {
      // A search that was turned away, or whose client has gone, has not failed.
      if (error instanceof HttpError) throw error;
      this.metrics.searches.inc({ mode, outcome: error instanceof InvalidRequest ? 'invalid' : 'failed' });
      throw error;
    });
    const ms = performance.now() - start;
    this.metrics.searchSeconds.observe({ mode }, ms / 1000);
    this.metrics.searches.inc({ mode, outcome: response.partial ? 'partial' : 'ok' });
    return { response, ms };
  }

  async summary(): Promise<Summary> {
    const state = await this.state();
    const { spec } = this.pipeline;
    const { counts, warnings: found = [], ...generations } = await this.#overseer.read(state, spec);
    const warnings = [...findSpecWarnings(spec), ...found];
    return {
      name: this.pipeline.metadata.name,
      documents: counts.documents,
      incompleteDocuments: counts.incomplete,
      pendingDocuments: counts.pending,
      chunks: counts.chunks,
      dimension: state.serving.dimension,
      model: state.serving.recipe.embedding.model || undefined,
      key: state.shape.key,
      metadata: state.shape.metadata,
      ...generations,
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  }

  /** From now on nothing waits for the provider: documents are committed as pending. */
  deferEmbedding(): void {
    this.#deferring.abort();
  }

  /** Runs `work` until the store lets it succeed, and says why it waits. Gives up once `signal` aborts. */
  async retryStore<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    for (let attempt = 0, repair = false; ; attempt++) {
      signal.throwIfAborted();
      try {
        if (repair) await this.prepare();
        return await work();
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
        repair = error instanceof MissingTable;
        // Tables come and go with generations, so that alone is no outage.
        if (attempt > 0 || !repair) this.health.down('store', error.message);
        await sleep(computeBackoff(attempt, 200, 5000), signal);
      }
    }
  }

  #saw(state: PipelineState): PipelineState {
    this.#recent = { state, at: performance.now() };
    this.#writers.requireVersion(state.record.version);
    this.models.onState(state);
    return state;
  }

  #makeLimiter(): EmbeddingLimiter | undefined {
    const { limits = {}, timeoutSeconds } = this.pipeline.spec.embedding;
    if (Object.keys(limits).length === 0) return undefined;
    return new EmbeddingLimiter(this.store, {
      limits,
      timeoutMs: timeoutSeconds * 1000,
      signal: this.#deferring.signal,
      onDeferred: (limit) => {
        this.metrics.deferrals.inc({ limit });
        this.load.recordThrottling();
      },
    });
  }

  #makeEmbedders(env: NodeJS.ProcessEnv): EmbedderPool {
    const { metrics, pipeline } = this;
    return new EmbedderPool({
      spec: pipeline.spec.embedding,
      own: buildRecipe(pipeline.spec).embedding,
      trustStore: this.store.db.embedded,
      env,
      log: this.log,
      signal: this.#deferring.signal,
      admission: this.limiter,
      joinUpTo: pipeline.spec.runtime.batch.size,
      events: (recipe) => ({
        outage: (outage) => this.models.recordOutcome(recipe, outage),
        request: (outcome, texts, tokens) => {
          metrics.embeddingRequests.inc({ outcome });
          metrics.embeddedTexts.inc(texts);
          metrics.embeddingTokens.inc(Math.max(0, tokens));
          if (outcome === 'busy' || outcome === 'timeout') this.load.recordThrottling();
        },
      }),
    });
  }
}
