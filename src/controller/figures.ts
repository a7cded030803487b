import { queueNamesOf, selectorOf, writeSecretOf } from '../api/names.js';
import type { Pipeline } from '../api/pipeline.js';
import { DEPLOYMENTS, labelSelector, type PipelineResource } from '../kube/kinds.js';
import { childMetadata } from './children/metadata.js';
import { searchUrlOf } from './children/service.js';
import type { Context } from './context.js';
import type { Figures } from './status.js';
import type { BrokerFindings } from './steps/broker.js';
import type { Seen, StoreFindings } from './steps/store.js';

/** The status's figures and names. Those of a dependency that is down are left out, and so keep their values. */
export function figuresOf(
  context: Context,
  resource: PipelineResource,
  pipeline: Pipeline,
  { depths }: BrokerFindings,
  { seen }: StoreFindings,
): Figures {
  const child = childMetadata(resource);
  const { replicas = 0, readyReplicas = 0 } = context.cached(DEPLOYMENTS, child)?.status ?? {};
  const { queue, deadLetterQueue } = queueNamesOf(pipeline);
  const pending = seen?.counts.pending ?? resource.status?.pendingDocuments ?? 0;
  const inHand = seen?.reports.reduce((sum, report) => sum + report.held, 0) ?? 0;
  return {
    ...(seen && storeFigures(seen)),
    backlog: depths && depths.waiting + inHand + pending,
    deadLetters: depths?.deadLetters,
    searchUrl: searchUrlOf(child),
    tokenSecret: child.name,
    writeTokenSecret: writeSecretOf(pipeline.metadata.name),
    queue,
    deadLetterQueue,
    replicas,
    readyReplicas,
    selector: labelSelector(selectorOf(pipeline.metadata.name)),
  };
}

function storeFigures({ counts, generations, index, build, reshape, budget }: Seen): Figures {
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
