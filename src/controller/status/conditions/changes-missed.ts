import { RESENT_ANNOTATION } from '../../../api/resource-names.js';
import { formatTimestamp } from '../../../common/time.js';
import { GAP_CAUSES } from '../../../store/coordination/gap-causes.js';
import type { Metadata } from '../../../kube/kinds.js';
import type { Claim } from '../../../store/coordination/claim-tables.js';
import type { Gap } from '../../../store/coordination/change-gaps.js';
import type { ConditionDraft } from './condition.js';

/**
 * The condition ChangesMissed, if it holds. A source that `repairs` itself closes its gap, and for any other the user
 * says by an annotation that the rows were sent again.
 */
export function buildChangesMissedCondition(
  { namespace, name, annotations }: Metadata,
  { adoption }: Claim,
  gap: Gap | undefined,
  repairs: boolean,
): ConditionDraft | undefined {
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
