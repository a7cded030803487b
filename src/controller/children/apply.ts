import { randomBytes } from 'node:crypto';
import { trimSecret } from '../../api/environment.js';
import { PIPELINE_LABEL, TOKEN_KEY } from '../../api/resource-names.js';
import { digest } from '../../common/digest.js';
import { type Kind, type KubeObject, type Metadata, SECRETS, readSecretKey } from '../../kube/kinds.js';
import type { ControllerContext } from '../context.js';
import type { PipelineCache } from '../pipeline-cache.js';

/** An object of a child's name belongs to something else. It is never taken over. */
export class NameTakenError extends Error {}

/** Applies a child, unless it is just as this process last left it. An idle pipeline so causes no writes. */
export async function applyChild<T extends KubeObject>(
  context: ControllerContext,
  memory: PipelineCache,
  kind: Kind<T>,
  desired: T,
): Promise<T> {
  const wanted = digest(JSON.stringify(desired));
  const key = `${kind.kind}/${desired.metadata.name}`;
  const last = memory.applied.get(key);
  const unchanged = (live: T | undefined): live is T =>
    last?.desired === wanted && live !== undefined && last.live === computeFingerprint(live);

  const cached = context.cached(kind, desired.metadata);
  if (unchanged(cached)) return cached;
  // The cache may be behind, and does not see an object without our labels.
  const live = await context.kube.get(kind, desired.metadata);
  if (unchanged(live)) return live;
  checkOwner(kind, live, desired.metadata);

  const applied = await context.kube.apply(kind, desired);
  memory.applied.set(key, { desired: wanted, live: computeFingerprint(applied) });
  return applied;
}

/** Makes the Secret with the API's bearer token if there is none, and resolves to a digest of the token. */
export async function ensureTokenSecret({ kube }: ControllerContext, metadata: Metadata): Promise<string> {
  const live = await kube.get(SECRETS, metadata);
  checkOwner(SECRETS, live, metadata);
  const secret =
    live ??
    (await kube.create(SECRETS, {
      metadata,
      stringData: { [TOKEN_KEY]: randomBytes(32).toString('base64url') },
    }));
  const token = trimSecret(readSecretKey(secret, TOKEN_KEY));
  if (token === undefined)
    throw new NameTakenError(`the Secret ${metadata.name} has no "${TOKEN_KEY}"; delete it to get a new one`);
  return digest(secret.metadata.uid ?? '', token);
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
