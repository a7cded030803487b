import type { Pipeline } from '../../api/pipeline.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import type { StatusWarning, Warning } from '../../api/status.js';
import { shorten } from '../../common/errors.js';
import type { PipelineResource } from '../../kube/kinds.js';
import type { ObservedState } from '../observed-state.js';

const MAX_PER_PART = 20;

/** The status's warnings, or null for none. A part that was not checked keeps those that it had. */
export function computeWarnings(
  resource: PipelineResource,
  { spec }: Pipeline,
  { gaps, store, embedding, source }: ObservedState,
): StatusWarning[] | null {
  const previous = resource.status?.warnings ?? [];
  const found: Record<StatusWarning['part'], Warning[] | undefined> = {
    spec: findSpecWarnings(spec),
    broker: gaps.warnings,
    store: store.contents && [...(store.contents.warnings ?? []), ...embedding.warnings],
    source: source.status === null ? [] : source.warnings,
  };
  const parts = Object.keys(found) as StatusWarning['part'][];
  const warnings = parts.flatMap(
    (part) =>
      found[part]
        ?.slice(0, MAX_PER_PART)
        .map(({ reason, message }) => ({ part, reason, message: shorten(message, 1000) })) ??
      previous.filter((warning) => warning.part === part),
  );
  return warnings.length > 0 ? warnings : null;
}
