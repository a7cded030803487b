import type { Pipeline } from '../../api/pipeline.js';
import { getPodSelector, RUNTIME_PORT } from '../../api/resource-names.js';
import type { Metadata, NetworkPolicy } from '../../kube/kinds.js';

/** Undefined unless the spec asks for one. */
export function buildNetworkPolicy(metadata: Metadata, pipeline: Pipeline): NetworkPolicy | undefined {
  const from = pipeline.spec.access?.networkPolicy?.from;
  if (!from) return undefined;
  // A rule with no peers would let everything in.
  const ingress = from.length > 0 ? [{ from, ports: [{ protocol: 'TCP', port: RUNTIME_PORT }] }] : [];
  return {
    metadata,
    spec: {
      podSelector: { matchLabels: getPodSelector(pipeline.metadata.name) },
      policyTypes: ['Ingress'],
      ingress,
    },
  };
}
