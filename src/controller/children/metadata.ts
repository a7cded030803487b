import { childNameOf, debeziumNameOf, type PodKind, selectorOf } from '../../api/names.js';
import { type Metadata, type PipelineResource, PIPELINES } from '../../kube/kinds.js';

export const MANAGED = { 'app.kubernetes.io/managed-by': 'rag-operator' };

export function childMetadata(
  { metadata: { namespace, name, uid = '' } }: PipelineResource,
  kind: PodKind = 'runtime',
): Metadata {
  return {
    namespace,
    name: kind === 'runtime' ? childNameOf(name) : debeziumNameOf(name),
    labels: { ...selectorOf(name, kind), ...MANAGED },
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
