import type { Pipeline } from '../../api/pipeline.js';
import { getPodSelector } from '../../api/resource-names.js';
import type { Metadata, PodDisruptionBudget } from '../../kube/kinds.js';

/** One pod at a time, which never blocks the drain of a node, even with a single replica or a store that is down. */
export function buildDisruptionBudget(metadata: Metadata, pipeline: Pipeline): PodDisruptionBudget {
  const selector = { matchLabels: getPodSelector(pipeline.metadata.name) };
  return { metadata, spec: { selector, maxUnavailable: 1, unhealthyPodEvictionPolicy: 'AlwaysAllow' } };
}
