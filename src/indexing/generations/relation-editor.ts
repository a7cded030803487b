import type { Store } from '../../store/client/tables.js';
import { isBackfilling } from '../../store/coordination/is-backfilling.js';
import { readReports } from '../../store/coordination/replica-reports.js';
import { getJoinPlan } from '../../store/generations/get-join-plan.js';
import {
  type PipelineState,
  type RelationEdit,
  type StateRecord,
  tryChangeState,
} from '../../store/generations/pipeline-state.js';
import { keepSeenTables } from '../../store/joins/seen-tables.js';
import type { StateReader } from '../batches/dependencies.js';
import type { DocumentScans } from './mark-and-rewrite-scans.js';

/**
 * Takes an edit of the relations through its stages. Documents keep their old relations until all that the new
 * ones need is stored and indexed, so none is ever embedded with a relation that is half there. Throws StoreError.
 */
export class RelationEditor {
  constructor(
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly scans: DocumentScans,
  ) {}

  /** Goes as far as it can for now. */
  async advance(known: PipelineState, signal: AbortSignal): Promise<void> {
    for (let edit = known.record.relationEdit; edit && (await this.#finishStage(edit, signal));) {
      const state = await this.states.read();
      if (state.record.relationEdit?.id === edit.id) {
        const { root = '', tables } = getJoinPlan(state.record);
        if (edit.stage === 'joining')
          await keepSeenTables(
            this.store,
            tables.length > 0 ? [root, ...tables.map(({ name }) => name)] : [],
          );
        await tryChangeState(this.store, state, planNextStage(state.record, edit));
      }
      edit = (await this.states.read()).record.relationEdit;
    }
  }

  /** Resolves to whether the stage's work is done. */
  async #finishStage({ id, stage }: RelationEdit, signal: AbortSignal): Promise<boolean> {
    const { store, scans } = this;
    // A replica of an earlier release would take related rows for documents.
    if (stage === 'waiting') return (await readReports(store)).every((report) => report.joins);
    if (stage === 'backfilling') return !(await isBackfilling(store, 'unfinished'));
    return (await scans.related(id, signal)) && scans.roots(id, stage === 'joining', signal);
  }
}

function planNextStage({ shape, version }: StateRecord, edit: RelationEdit): Partial<StateRecord> {
  const id = version + 1;
  if (edit.stage === 'waiting') return { relationEdit: { ...edit, id, stage: 'indexing' } };
  if (edit.stage === 'indexing') return { relationEdit: { ...edit, id, stage: 'backfilling' } };
  if (edit.stage === 'joining') return { relationEdit: undefined };
  return { shape: { ...shape, relations: edit.relations }, relationEdit: { ...edit, id, stage: 'joining' } };
}
