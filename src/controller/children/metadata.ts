import { getChildName, getDebeziumName, getPodSelector, type PodKind } from '../../api/resource-names.js';
import { type Metadata, type PipelineResource, PIPELINES } from '../../kube/kinds.js';

export const MANAGED_LABELS = { 'app.kubernetes.io/managed-by': 'rag-operator' };

/** The name, labels and owner that the objects of one kind of pod share. */
export function buildChildMetadata(
  { metadata: { namespace, name, uid = '' } }: PipelineResource,
  kind: PodKind = 'runtime',
): Metadata {
  return {
    namespace,
    name: kind === 'runtime' ? getChildName(name) : getDebeziumName(name),
    labels: { ...getPodSelector(name, kind), ...MANAGED_LABELS },
    ownerReferences: [
      {
        apiVersion: PIPELINES.apiVersion,
        kind: PIPELINES.kind,
        name,
        uid,
        controller: true,
        blockOwnerDeletion: true,
      },
    ],
  };
}
