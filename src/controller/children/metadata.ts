import { childNameOf, selectorOf } from '../../api/names.js';
import { type Metadata, type PipelineResource, PIPELINES } from '../../kube/kinds.js';

export const MANAGED = { 'app.kubernetes.io/managed-by': 'rag-operator' };

export function childMetadata({ metadata: { namespace, name, uid = '' } }: PipelineResource): Metadata {
  return {
    namespace,
    name: childNameOf(name),
    labels: { ...selectorOf(name), ...MANAGED },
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
