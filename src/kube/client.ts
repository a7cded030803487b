import { KubeConfig } from '@kubernetes/client-node';
import { describeError, UserError } from '../common/errors.js';
import type { Kind, KubeObject, NamespacedName } from './kinds.js';
import { chooseClusterProxy } from './proxy.js';
import { hasStatus, Transport } from './transport.js';

const FIELD_MANAGER = 'rag-operator';
const PAGE = '200';

/** Which objects of a kind. With no namespace, those of the whole cluster. */
export interface Scope {
  namespace?: string;
  labelSelector?: string;
}

interface List<T> {
  items: T[];
  metadata: { resourceVersion: string; continue?: string };
}

function buildGroupPath(apiVersion: string): string {
  return apiVersion === 'v1' ? '/api/v1' : `/apis/${apiVersion}`;
}

export function buildCollectionPath({ apiVersion, plural }: Kind, namespace: string | undefined): string {
  return `${buildGroupPath(apiVersion)}${namespace === undefined ? '' : `/namespaces/${encodeURIComponent(namespace)}`}/${plural}`;
}

function buildObjectPath(kind: Kind, { namespace, name }: NamespacedName): string {
  return `${buildCollectionPath(kind, namespace)}/${encodeURIComponent(name)}`;
}

/** The Kubernetes API. Every call has a time-out, and throws KubeError. */
export class KubeClient {
  readonly transport: Transport;

  constructor(readonly config: KubeConfig) {
    this.transport = new Transport(config);
  }

  /** From the user's kubeconfig, or in a pod from its service account. */
  static connect(
    { kubeconfig, context }: { kubeconfig?: string; context?: string } = {},
    env = process.env,
  ): KubeClient {
    const config = new KubeConfig();
    try {
      if (kubeconfig === undefined) config.loadFromDefault();
      else config.loadFromFile(kubeconfig);
    } catch (error) {
      // A YAML error goes on to quote the file, which holds credentials.
      throw new UserError(`cannot read the kubeconfig: ${describeError(error).replace(/\n.*/s, '')}`);
    }
    if (context !== undefined) config.setCurrentContext(context);
    const cluster = config.getCurrentCluster();
    if (!cluster) throw new UserError(`the kubeconfig has no context "${config.getCurrentContext()}"`);
    // The client makes this cluster up when it finds no kubeconfig.
    if (cluster.name === 'cluster' && cluster.server === 'http://localhost:8080') {
      throw new UserError('there is no kubeconfig; for an embedded store give -f and --store');
    }
    // The client reads only the kubeconfig's proxy, for calls and for port-forwards alike.
    const proxied = { ...cluster, proxyUrl: chooseClusterProxy(cluster, env) };
    config.clusters = config.clusters.map((one) => (one === cluster ? proxied : one));
    return new KubeClient(config);
  }

  get namespace(): string {
    return this.config.getContextObject(this.config.getCurrentContext())?.namespace ?? 'default';
  }

  /** Whether the cluster has the kind. Every account may ask that. */
  async serves({ apiVersion, plural }: Kind): Promise<boolean> {
    const group = await this.transport
      .json<{ resources: { name: string }[] }>({ path: buildGroupPath(apiVersion) })
      .catch(ignoreMissing);
    return group?.resources.some(({ name }) => name === plural) ?? false;
  }

  /** Undefined if there is no such object. */
  async get<T extends KubeObject>(kind: Kind<T>, name: NamespacedName): Promise<T | undefined> {
    return this.transport.json<T>({ path: buildObjectPath(kind, name) }).catch(ignoreMissing);
  }

  async list<T extends KubeObject>(
    kind: Kind<T>,
    { namespace, labelSelector }: Scope,
  ): Promise<{ items: T[]; version: string }> {
    const items: T[] = [];
    for (let next: string | undefined; ;) {
      const query = { labelSelector, limit: PAGE, continue: next };
      const page: List<T> = await this.transport.json({ path: buildCollectionPath(kind, namespace), query });
      items.push(...page.items);
      next = page.metadata.continue;
      if (!next) return { items, version: page.metadata.resourceVersion };
    }
  }

  create<T extends KubeObject>(kind: Kind<T>, object: T): Promise<T> {
    const path = buildCollectionPath(kind, object.metadata.namespace);
    return this.transport.json({
      method: 'POST',
      path,
      query: { fieldManager: FIELD_MANAGER },
      body: addTypeMeta(kind, object),
    });
  }

  /** Fails with 409 unless the object's resource version is current. */
  replace<T extends KubeObject>(kind: Kind<T>, object: T): Promise<T> {
    return this.transport.json({
      method: 'PUT',
      path: buildObjectPath(kind, object.metadata),
      body: addTypeMeta(kind, object),
    });
  }

  /** Server-side apply. It takes back the fields that someone else has changed. */
  apply<T extends KubeObject>(kind: Kind<T>, object: T, subresource?: 'status'): Promise<T> {
    return this.transport.json({
      method: 'PATCH',
      path: buildObjectPath(kind, object.metadata) + (subresource ? `/${subresource}` : ''),
      query: { fieldManager: FIELD_MANAGER, force: 'true', fieldValidation: 'Strict' },
      contentType: 'application/apply-patch+yaml',
      body: addTypeMeta(kind, object),
    });
  }

  patch<T extends KubeObject>(kind: Kind<T>, name: NamespacedName, patch: object): Promise<T> {
    const call = { path: buildObjectPath(kind, name), query: { fieldManager: FIELD_MANAGER }, body: patch };
    return this.transport.json({ ...call, method: 'PATCH', contentType: 'application/merge-patch+json' });
  }

  /** Deletes that very object, and not a later one of its name. */
  async remove(kind: Kind, { metadata }: KubeObject): Promise<void> {
    const body = { propagationPolicy: 'Background', preconditions: { uid: metadata.uid } };
    await this.transport
      .json({ method: 'DELETE', path: buildObjectPath(kind, metadata), body })
      // A conflict means that the name is now another object's.
      .catch((error: unknown) => (hasStatus(error, 409) ? undefined : ignoreMissing(error)));
  }
}

function addTypeMeta({ apiVersion, kind }: Kind, object: KubeObject): KubeObject {
  return { ...object, apiVersion, kind };
}

function ignoreMissing(error: unknown): undefined {
  if (hasStatus(error, 404)) return undefined;
  throw error;
}
