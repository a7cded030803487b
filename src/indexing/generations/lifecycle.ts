import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { Store } from '../../store/client/tables.js';
import { readReports, type ReplicaReport } from '../../store/coordination/replica-reports.js';
import { revokeWriters } from '../../store/coordination/writer-fence.js';
import { hasOnlyRecentMarks, readPending } from '../../store/documents/pending-marks.js';
import { readRefusals } from '../../store/documents/find-refused-documents.js';
import {
  type Generation,
  getDerivation,
  type PipelineState,
  type StateRecord,
  tryChangeState,
} from '../../store/generations/pipeline-state.js';
import { toLayout } from '../../store/schema/define-schema.js';
import { dropUnusedSchema } from '../../store/schema/drop-schema.js';
import { readIndexStates } from '../../store/schema/read-index-states.js';
import { countNewRefusals } from '../../store/status/read-index-status.js';
import type { StateReader } from '../batches/dependencies.js';
import type { Indexer } from '../batches/indexer.js';
import { DocumentScans } from './mark-and-rewrite-scans.js';
import { FilterMigration } from './filter-migration.js';
import type { ModelHealth } from './model-health.js';
import { RelationEditor } from './relation-editor.js';

const PAGE = 200;

interface LifecycleParts {
  store: Store;
  states: StateReader;
  indexer: Indexer;
  models: ModelHealth;
  log: Logger;
}

export class NotPromotable extends UserError {}

/**
 * Takes the stored state towards what was declared. Any replica may take any step, since each is
 * conditional on the state that it was decided on. Throws StoreError.
 */
export class GenerationLifecycle {
  readonly #scans: DocumentScans;
  readonly #relations: RelationEditor;
  readonly #filters: FilterMigration;

  constructor(private readonly parts: LifecycleParts) {
    this.#scans = new DocumentScans(parts.store, parts.states, parts.indexer);
    this.#relations = new RelationEditor(parts.store, parts.states, this.#scans);
    this.#filters = new FilterMigration(parts.store);
  }

  /** Moves the next generation to its next stage, and retires the previous one when due. Resolves to whether the state changed. */
  async advance(state: PipelineState, signal: AbortSignal): Promise<boolean> {
    const { record, next } = state;
    if (await this.retire(state)) return true;
    if (!next || !record.next || record.relationEdit) return false;

    const { number, stage } = record.next;
    if (stage === 'building') {
      if (!(await this.#scans.mark(number, signal)) || !isProbed(next)) return false;
      // With a slow model and steady writes there is always some mark.
      if (!(await hasOnlyRecentMarks(this.parts.store, number))) return false;
      return this.#changeState(state, { next: { number, stage: 'merging' } });
    }
    // The stored name of the stage in which SurrealDB compacts the new indexes.
    if (stage === 'merging') {
      const indexes = await readIndexStates(this.parts.store, { generations: [next], metadata: [] });
      const ready = indexes.every((index) => index.state === 'Ready');
      return ready && this.#changeState(state, { next: { number, stage: 'merged' }, donor: undefined });
    }
    if (stage === 'merged' && record.policy.promotion === 'Manual') return false;
    if (await this.#findObstacle(next)) return false;
    if (stage === 'merged' && (await countNewRefusals(this.parts.store, state)) > 0) return false;
    return this.#switch(state, next);
  }

  async retire(state: PipelineState): Promise<boolean> {
    const { previous, policy } = state.record;
    const due = previous && state.now >= previous.since + policy.keepPreviousSeconds * 1000;
    return due === true && this.#changeState(state, { previous: undefined });
  }

  /** Rewrites the documents that are not as this state and this release would write them. */
  async reshape(state: PipelineState, signal: AbortSignal): Promise<void> {
    const { states } = this.parts;
    await this.#applyCondition(state, signal);
    await this.#changeShape(state.record.retest === undefined ? state : await states.read(), signal);
    // An edit may be a purge, or leave rows out, so it goes first.
    const shouldStop = async (): Promise<boolean> => {
      const { reshape, retest } = (await states.readRecent()).record;
      return signal.aborted || (reshape ?? retest) !== undefined;
    };
    await this.#filters.run(await states.readRecent(), shouldStop);
  }

  /** Applies an edit of the relations, as far as it can for now. */
  editRelations(state: PipelineState, signal: AbortSignal): Promise<void> {
    return this.#relations.advance(state, signal);
  }

  /** Tests every row against the condition, if that has been edited. */
  async #applyCondition(state: PipelineState, signal: AbortSignal): Promise<void> {
    const { store, states } = this.parts;
    const { retest, conditional } = state.record;
    if (retest === undefined) return;
    if (!conditional) {
      // A replica of an earlier release would index rows behind the scan. It is locked out only once it has
      // gone, since until then it answers searches.
      if (!(await readReports(store)).every((report) => report.conditions)) return;
      if (!(await this.#changeState(state, { conditional: true }))) return;
    }
    if (!(await this.#scans.retest(retest, signal))) return;
    const latest = await states.read();
    if (latest.record.retest !== retest) return;
    await this.#changeState(latest, {
      retest: undefined,
      conditional: latest.shape.where ? true : undefined,
    });
  }

  /** Rewrites the documents if an edit asks for that, and then serves the new metadata. Resolves to whether it did. */
  async #changeShape(state: PipelineState, signal: AbortSignal): Promise<boolean> {
    const { reshape, shape } = state.record;
    // A replica of an earlier release would write the old shape behind the scan.
    const follows = (report: ReplicaReport): unknown =>
      reshape?.rederiving ? report.derives : report.reshapes;
    if (!reshape || !(await readReports(this.parts.store)).every(follows)) return false;
    if (!(await this.#scans.reshape(reshape.id, signal))) return false;
    // New metadata may be of a relation that documents do not have yet.
    if (state.record.relationEdit) return false;
    const indexes = await readIndexStates(this.parts.store, { ...toLayout(state), generations: [] });
    if (!indexes.every((index) => index.state === 'Ready')) return false;
    const finished = { ...shape, metadata: reshape.metadata, derived: getDerivation(state.record) };
    return this.#changeState(state, { shape: finished, reshape: undefined });
  }

  /** Switches search to the next generation, whatever the policy, and resolves to it. Throws NotPromotable. */
  async promote(expected: number | undefined): Promise<Generation> {
    for (;;) {
      const state = await this.parts.states.read();
      const { next, serving, record } = state;
      if (expected === serving.number) return serving;
      if (!next) throw new NotPromotable(`there is no next generation; generation ${serving.number} serves`);
      if (expected !== undefined && expected !== next.number)
        throw new NotPromotable(`the next generation is ${next.number}, not ${expected}`);
      const stage = record.next?.stage;
      const obstacle =
        stage === 'building' || stage === 'merging' ? `it is still ${stage}` : await this.#findObstacle(next);
      if (obstacle) throw new NotPromotable(`generation ${next.number} cannot serve yet: ${obstacle}`);
      if (await this.#switch(state, next)) return next;
    }
  }

  /** Removes what the state no longer names. */
  async cleanUp(state: PipelineState): Promise<void> {
    const { store, indexer } = this.parts;
    await dropUnusedSchema(store, state);
    if (state.record.last === 1) return;
    // A document is not incomplete for the refusal of a model that is gone.
    const isRemoved = (number: number): boolean =>
      number <= state.record.last && !state.generations.some((one) => one.number === number);
    const ids = (await readRefusals(store))
      .filter(({ generations }) => generations.some(isRemoved))
      .map(({ id }) => id);
    while (ids.length > 0) await indexer.catchUp(ids.splice(0, PAGE), state.serving.number, { retry: false });
  }

  async #isCurrent(generation: Generation): Promise<boolean> {
    return (
      isProbed(generation) && (await readPending(this.parts.store, generation.number, '', 1)).length === 0
    );
  }

  /** Every replica must be able to embed a question by it, and one from before the edit may lack its key. */
  async #findObstacle(next: Generation): Promise<string | undefined> {
    const { store, models } = this.parts;
    if (!(await this.#isCurrent(next))) return 'some documents are pending';
    const own = await models.check(next);
    if (!own?.up) return own?.reason ?? 'its model has not answered';
    const reports = store.db.embedded ? [] : await readReports(store);
    const able = reports.every((report) => report.next?.generation === next.number && report.next.up);
    return able ? undefined : 'not every replica can use its model';
  }

  async #switch(state: PipelineState, next: Generation): Promise<boolean> {
    const { store, log } = this.parts;
    // A batch that began while the indexes were compacting would leave even a delete pending.
    await revokeWriters(store, 'all');
    const previous = { number: state.serving.number, since: state.now };
    const changes = { serving: next.number, next: undefined, previous, donor: undefined };
    if (!(await this.#isCurrent(next)) || !(await this.#changeState(state, changes))) return false;
    log.info({ generation: next.number }, `generation ${next.number} now serves`);
    return true;
  }

  async #changeState(state: PipelineState, changes: Partial<StateRecord>): Promise<boolean> {
    if (!(await tryChangeState(this.parts.store, state, changes))) return false;
    await this.parts.states.read();
    return true;
  }
}

function isProbed({ recipe, dimension }: Generation): boolean {
  return dimension !== undefined || recipe.embedding.provider === 'none';
}
