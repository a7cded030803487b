import { getQueueNames, getPodSelector, getWriteSecretName } from '../../api/resource-names.js';
import type { Pipeline } from '../../api/pipeline.js';
import { DEPLOYMENTS, formatLabelSelector, type PipelineResource } from '../../kube/kinds.js';
import { buildChildMetadata } from '../children/metadata.js';
import { buildSearchUrl } from '../children/service.js';
import type { ControllerContext } from '../context.js';
import type { StatusFields } from './write.js';
import type { ObservedBroker } from '../steps/reconcile-broker.js';
import type { StoreContents, ObservedStore } from '../steps/reconcile-store.js';

/** The status's figures and names. Those of a dependency that is down are left out, and so keep their values. */
export function computeFields(
  context: ControllerContext,
  resource: PipelineResource,
  pipeline: Pipeline,
  { depths }: ObservedBroker,
  { contents: seen }: ObservedStore,
): StatusFields {
  const child = buildChildMetadata(resource);
  const { replicas = 0, readyReplicas = 0 } = context.cached(DEPLOYMENTS, child)?.status ?? {};
  const { queue, deadLetterQueue } = getQueueNames(pipeline);
  const pending = seen?.counts.pending ?? resource.status?.pendingDocuments ?? 0;
  const inHand = seen?.reports.reduce((sum, report) => sum + report.held, 0) ?? 0;
  return {
    ...(seen && computeStoreFields(seen)),
    backlog: depths && depths.waiting + inHand + pending,
    deadLetters: depths?.deadLetters,
    searchUrl: buildSearchUrl(child),
    tokenSecret: child.name,
    writeTokenSecret: getWriteSecretName(pipeline.metadata.name),
    queue,
    deadLetterQueue,
    replicas,
    readyReplicas,
    selector: formatLabelSelector(getPodSelector(pipeline.metadata.name)),
  };
}

function computeStoreFields({
  counts,
  generations,
  index,
  build,
  reshape,
  budget,
}: StoreContents): StatusFields {
  return {
    documents: counts.documents,
    incompleteDocuments: counts.incomplete,
    pendingDocuments: counts.pending,
    chunks: counts.chunks,
    dimension: generations[0]?.dimension ?? null,
    index,
    generations,
    build: build ?? null,
    reshape: reshape ?? null,
    budget: budget ?? null,
  };
}
