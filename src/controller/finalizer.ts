import { GROUP } from '../api/pipeline.js';
import type { KubeClient } from '../kube/client.js';
import { type PipelineResource, PIPELINES } from '../kube/kinds.js';

const FINALIZER = `${GROUP}/cleanup`;

export function hasFinalizer({ metadata }: PipelineResource): boolean {
  return metadata.finalizers?.includes(FINALIZER) ?? false;
}

export async function addFinalizer(kube: KubeClient, resource: PipelineResource): Promise<void> {
  if (!hasFinalizer(resource))
    await setFinalizers(kube, resource, [...(resource.metadata.finalizers ?? []), FINALIZER]);
}

export async function removeFinalizer(kube: KubeClient, resource: PipelineResource): Promise<void> {
  await setFinalizers(
    kube,
    resource,
    resource.metadata.finalizers?.filter((name) => name !== FINALIZER) ?? [],
  );
}

/** With the resource version, so that another controller's finalizer is never overwritten. */
async function setFinalizers(
  kube: KubeClient,
  { metadata }: PipelineResource,
  finalizers: string[],
): Promise<void> {
  await kube.patch(PIPELINES, metadata, {
    metadata: { resourceVersion: metadata.resourceVersion, finalizers },
  });
}
