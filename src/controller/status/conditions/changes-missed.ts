import type { Pipeline } from '../../../api/pipeline.js';
import { RESENT_ANNOTATION } from '../../../api/resource-names.js';
import { formatTimestamp } from '../../../common/time.js';
import type { PipelineResource } from '../../../kube/kinds.js';
import { GAP_CAUSES } from '../../../store/coordination/gap-causes.js';
import type { ObservedState } from '../../observed-state.js';
import { type ConditionDraft, findCondition } from './condition.js';

/**
 * The condition ChangesMissed, if it holds. A PostgreSQL source closes its gap by itself, and for any other the user
 * says by an annotation that the rows were sent again. While the store cannot be read, the condition stays as it is.
 */
export function buildChangesMissedCondition(
  resource: PipelineResource,
  { spec }: Pipeline,
  { store, gaps }: Pick<ObservedState, 'store' | 'gaps'>,
): ConditionDraft | undefined {
  if (!store.contents || !gaps.stored) return findCondition(resource, 'ChangesMissed');
  const { namespace, name, annotations } = resource.metadata;
  const { adoption } = store.contents.claim;
  const { gap } = gaps.stored;
  const repairs = spec.source.postgres !== undefined;

  const resent = Date.parse(annotations?.[RESENT_ANNOTATION] ?? '');
  const isOpen = (time: string): boolean => !(resent >= Date.parse(time));
  const resend = (time: string): string =>
    `send the source's rows again, then run kubectl -n ${namespace} annotate --overwrite rag/${name} ${RESENT_ANNOTATION}=${time}`;
  const holds = { type: 'ChangesMissed', status: 'True' } as const;

  const foundAt = gap && formatTimestamp(new Date(gap.at));
  if (foundAt && (repairs || isOpen(foundAt))) {
    const remedy = repairs ? 'a verify finds and repairs them while a pod is consuming' : resend(foundAt);
    return {
      ...holds,
      reason: gap.reason,
      message: `${GAP_CAUSES[gap.reason]} before ${foundAt}; ${remedy}`,
    };
  }
  if (!adoption || !isOpen(adoption.at)) return undefined;
  const span = `${adoption.releasedAt ?? "that pipeline's end"} and ${adoption.at}`;
  const message = `adopted what an earlier pipeline of this name retained; changes between ${span} were missed, so ${repairs ? 'a backfill brings them' : resend(adoption.at)}`;
  return { ...holds, reason: 'Adopted', message };
}
