import { hasSameVectors, isSameModel, type ModelRecipe } from '../../api/recipe.js';
import type { Logger } from '../../common/log.js';
import type { EmbedderPool } from '../../embedding/embedder-pool.js';
import type { Outage } from '../../embedding/outage-tracker.js';
import type { DependencyState, ReplicaReport } from '../../store/coordination/replica-reports.js';
import type { Generation, PipelineState } from '../../store/generations/pipeline-state.js';
import type { ChunkPlanner } from '../batches/chunk-planner.js';
import type { EmbeddingHealth } from '../batches/dependencies.js';

/** Tracks whether each generation's model works. Only the serving one counts towards the replica's health. */
export class ModelHealth {
  #serving: ModelRecipe | undefined;
  #version = 0;
  readonly #logged = new Map<string, string | undefined>();

  constructor(
    private readonly embedders: EmbedderPool,
    private readonly planner: ChunkPlanner,
    private readonly health: EmbeddingHealth,
    private readonly log: Logger,
  ) {}

  onState({ serving, generations, record }: PipelineState): void {
    this.#serving = serving.recipe.embedding;
    // A read that was overtaken must not free the model of a generation that it does not know.
    if (record.version >= this.#version)
      this.embedders.retain(generations.map(({ recipe }) => recipe.embedding));
    this.#version = record.version;
  }

  /** Called by an embedder after each request. */
  recordOutcome(recipe: ModelRecipe, outage: Outage | undefined): void {
    const { health, log } = this;
    if (!this.#serving || (isSameModel(recipe, this.#serving) && hasSameVectors(recipe, this.#serving))) {
      if (outage) health.down('embedding', outage.reason);
      else health.up('embedding');
    } else {
      if (outage && this.#logged.get(recipe.model) !== outage.reason)
        log.warn(
          { model: recipe.model },
          `the model ${recipe.model}, which does not serve, fails: ${outage.reason}`,
        );
      this.#logged.set(recipe.model, outage?.reason);
    }
  }

  /** Probes a model that is new or down: an idle replica must still find out that a key is wrong, or an outage over. */
  async check(generation: Generation): Promise<DependencyState | undefined> {
    const { embedding } = generation.recipe;
    const embedder = await this.embedders.get(embedding);
    await this.planner.resolveDimension(generation);
    if (embedder && (!embedder.answered || embedder.unavailable)) await embedder.probe(generation.dimension);
    // It may have become the serving model since its last request.
    if (embedder?.answered) this.recordOutcome(embedding, embedder.outage);
    return this.#readHealth(generation);
  }

  async report({ next }: PipelineState): Promise<ReplicaReport['next']> {
    const state = next && (await this.#readHealth(next));
    return state && { ...state, generation: next.number };
  }

  /** Undefined until it has been asked. One that failed only on some texts is up, with a reason. */
  async #readHealth({ recipe }: Generation): Promise<DependencyState | undefined> {
    const embedder = await this.embedders.get(recipe.embedding);
    if (embedder?.outage)
      return { up: embedder.answered && !embedder.unavailable, reason: embedder.outage.reason };
    return !embedder || embedder.answered ? { up: true } : undefined;
  }
}
