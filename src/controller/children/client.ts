import { randomBytes } from 'node:crypto';
import { trimSecret } from '../../api/environment.js';
import { getPodSelector, PIPELINE_LABEL, type PodKind, TOKEN_KEY } from '../../api/resource-names.js';
import { digest } from '../../common/digest.js';
import type { KubeClient } from '../../kube/client.js';
import {
  type Deployment,
  DEPLOYMENTS,
  formatLabelSelector,
  type Kind,
  type KubeObject,
  type Metadata,
  type NamespacedName,
  type PipelineResource,
  type Pod,
  PODS,
  readSecretKey,
  SECRETS,
} from '../../kube/kinds.js';
import { hasStatus } from '../../kube/transport.js';
import { buildChildMetadata } from './metadata.js';

/** Longer than a pod takes to end, unless its node is lost. */
export const PODS_END_WITHIN_MS = 60_000;

/** An object as its informer last saw it. Only objects with the operator's label are watched. */
type CacheReader = <T extends KubeObject>(kind: Kind<T>, name: NamespacedName) => T | undefined;

/** By kind and name: digests of what was last applied, and of what the object then looked like. */
export type AppliedChildren = Map<string, { desired: string; live: string }>;

const ABSENT = { desired: '', live: '' };

/** An object of a child's name belongs to something else. It is never taken over. */
export class NameTakenError extends Error {}

/** Reads, applies and deletes the objects that one pipeline owns. Every call throws KubeError. */
export class ChildClient {
  constructor(
    private readonly kube: KubeClient,
    readonly cached: CacheReader,
    private readonly applied: AppliedChildren,
    private readonly owner: PipelineResource,
  ) {}

  buildMetadata(kind: PodKind): Metadata {
    return buildChildMetadata(this.owner, kind);
  }

  getCachedDeployment(kind: PodKind): Deployment | undefined {
    return this.cached(DEPLOYMENTS, this.buildMetadata(kind));
  }

  /** Applies a child, unless it is just as this process last left it, so that an idle pipeline causes no writes. */
  async apply<T extends KubeObject>(kind: Kind<T>, desired: T): Promise<T> {
    const wanted = digest(JSON.stringify(desired));
    const key = `${kind.kind}/${desired.metadata.name}`;
    const last = this.applied.get(key);
    const isUnchanged = (live: T | undefined): live is T =>
      last?.desired === wanted && live !== undefined && last.live === computeFingerprint(live);

    const cached = this.cached(kind, desired.metadata);
    if (isUnchanged(cached)) return cached;
    // The cache may be behind, and does not see an object without our labels.
    const live = await this.kube.get(kind, desired.metadata);
    if (isUnchanged(live)) return live;
    checkOwner(kind, live, desired.metadata);

    const applied = await this.kube.apply(kind, desired);
    this.applied.set(key, { desired: wanted, live: computeFingerprint(applied) });
    return applied;
  }

  /**
   * Deletes a child that the spec no longer asks for, with one look for each process. An operator that may not read
   * its kind has made none.
   */
  async remove(kind: Kind, metadata: Metadata): Promise<void> {
    const key = `${kind.kind}/${metadata.name}`;
    if (this.applied.get(key) === ABSENT) return;
    const live = await this.kube.get(kind, metadata).catch((error: unknown) => {
      if (!hasStatus(error, 403)) throw error;
    });
    if (live?.metadata.ownerReferences?.some(({ uid }) => uid === this.owner.metadata.uid))
      await this.kube.remove(kind, live);
    this.applied.set(key, ABSENT);
  }

  /** Makes the Secret with a bearer token for the API if there is none, and resolves to a digest of the token. */
  async ensureTokenSecret(metadata: Metadata): Promise<string> {
    const live = await this.kube.get(SECRETS, metadata);
    checkOwner(SECRETS, live, metadata);
    const secret =
      live ??
      (await this.kube.create(SECRETS, {
        metadata,
        stringData: { [TOKEN_KEY]: randomBytes(32).toString('base64url') },
      }));
    const token = trimSecret(readSecretKey(secret, TOKEN_KEY));
    if (token === undefined)
      throw new NameTakenError(
        `the Secret ${metadata.name} has no "${TOKEN_KEY}"; delete it to get a new one`,
      );
    return digest(secret.metadata.uid ?? '', token);
  }

  /** Those that have not ended. */
  async listPods(kind: PodKind): Promise<Pod[]> {
    const { namespace, name } = this.owner.metadata;
    const { items } = await this.kube.list(PODS, {
      namespace,
      labelSelector: formatLabelSelector(getPodSelector(name, kind)),
    });
    return items.filter((pod) => !['Succeeded', 'Failed'].includes(pod.status?.phase ?? ''));
  }

  /** Deletes the Deployment, and resolves to whether its pods have ended. */
  async stopPods(kind: PodKind): Promise<boolean> {
    const deployment = await this.kube.get(DEPLOYMENTS, this.buildMetadata(kind));
    if (deployment?.metadata.ownerReferences?.some(({ uid }) => uid === this.owner.metadata.uid))
      await this.kube.remove(DEPLOYMENTS, deployment);
    return (await this.listPods(kind)).length === 0;
  }
}

/** Ours, or left without an owner by an earlier pipeline of this name. */
function checkOwner(kind: Kind, live: KubeObject | undefined, desired: Metadata): void {
  if (!live) return;
  const owner = live.metadata.ownerReferences?.find((reference) => reference.controller);
  const ours = owner
    ? owner.uid === desired.ownerReferences?.[0]?.uid
    : live.metadata.labels?.[PIPELINE_LABEL] === desired.labels?.[PIPELINE_LABEL];
  if (!ours)
    throw new NameTakenError(
      `the ${kind.kind} ${desired.name} belongs to something else; remove it, or name the pipeline otherwise`,
    );
}

/** All that someone could have changed, and nothing that Kubernetes changes by itself. */
function computeFingerprint(object: KubeObject): string {
  const { uid, labels, ownerReferences } = object.metadata;
  const { spec, data } = object as { spec?: unknown; data?: unknown };
  return digest(JSON.stringify([uid, labels, ownerReferences, spec, data]));
}
