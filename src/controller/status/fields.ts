import type { Pipeline } from '../../api/pipeline.js';
import { getPodSelector, getQueueNames, getWriteSecretName } from '../../api/resource-names.js';
import { formatLabelSelector, type PipelineResource } from '../../kube/kinds.js';
import { buildChildMetadata } from '../children/metadata.js';
import { buildSearchUrl } from '../children/service.js';
import type { ObservedState, StoreContents } from '../observed-state.js';
import type { StatusPatch } from './patch.js';
import { computeWarnings } from './warnings.js';

export type StatusFields = Omit<StatusPatch, 'observedGeneration' | 'conditions'>;

/** All of the status but its conditions. What a server that is down would supply is left out, and so keeps its value. */
export function computeFields(
  resource: PipelineResource,
  pipeline: Pipeline,
  observed: ObservedState,
): StatusFields {
  const {
    bindings,
    broker: { depths },
    store: { contents },
    gaps,
    source,
    deployment,
  } = observed;
  const child = buildChildMetadata(resource);
  const { replicas = 0, readyReplicas = 0 } = deployment?.status ?? {};
  const { queue, deadLetterQueue } = getQueueNames(pipeline);
  const pending = contents?.counts.pending ?? resource.status?.pendingDocuments ?? 0;
  const inFlight = contents?.reports.reduce((sum, report) => sum + report.held, 0) ?? 0;
  return {
    ...(contents && computeStoreFields(contents)),
    backlog: depths && depths.waiting + inFlight + pending,
    deadLetters: depths?.deadLetters,
    searchUrl: buildSearchUrl(child),
    tokenSecret: child.name,
    writeTokenSecret: getWriteSecretName(pipeline.metadata.name),
    queue,
    deadLetterQueue,
    replicas,
    readyReplicas,
    selector: formatLabelSelector(getPodSelector(pipeline.metadata.name)),
    checkpoint: gaps.stored?.checkpoint,
    source: source.status && { ...source.status, verify: gaps.stored?.verify ?? source.status.verify },
    warnings: computeWarnings(resource, pipeline, observed),
    autoscaling: observed.autoscaling,
    embeddingEndpoints: observed.embedding.endpoints,
    // Retired bindings leave the record once they are unbound, and no pod can bind them again.
    bindings: bindings.oldPodsGone && depths ? bindings.wanted : undefined,
  };
}

function computeStoreFields({
  counts,
  generations,
  index,
  build,
  reshape,
  relations,
  budget,
}: StoreContents): StatusFields {
  return {
    documents: counts.documents,
    leftOutRows: counts.leftOut ?? null,
    incompleteDocuments: counts.incomplete,
    pendingDocuments: counts.pending,
    chunks: counts.chunks,
    dimension: generations[0]?.dimension ?? null,
    index,
    generations,
    build: build ?? null,
    reshape: reshape ?? null,
    relations: relations ?? null,
    budget: budget ?? null,
  };
}
