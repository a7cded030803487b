import { describeError } from '../common/errors.js';
import { parseJsonLines } from '../common/json-lines.js';
import type { Logger } from '../common/log.js';
import { computeBackoff, sleep } from '../common/time.js';
import { buildCollectionPath, type KubeClient, type Scope } from './client.js';
import { type Kind, type KubeObject, type NamespacedName, toObjectKey } from './kinds.js';
import { hasStatus, KubeError } from './transport.js';

type WatchEvent<T> =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: T }
  | { type: 'ERROR'; object: { code: number; message: string } };

interface InformerOptions<T> {
  scopes: Scope[];
  /** `before` is undefined for a new object, and `after` for a deleted one. */
  changed(before: T | undefined, after: T | undefined): void;
  log: Logger;
  /** The server ends each watch after this long. One that outlasts it by a quarter has gone silent. */
  watchSeconds?: number;
}

/** A local cache of some objects, kept current by list and watch. That of the client library stops for good at most errors. */
export class Informer<T extends KubeObject> {
  readonly #cache = new Map<string, T>();

  constructor(
    private readonly kube: KubeClient,
    private readonly kind: Kind<T>,
    private readonly options: InformerOptions<T>,
  ) {}

  get(name: NamespacedName): T | undefined {
    return this.#cache.get(toObjectKey(name));
  }

  /** Resolves once every scope has been listed. The watches go on until `signal` aborts. */
  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(
      this.options.scopes.map(
        (scope) =>
          new Promise<void>((listed) => void this.#listAndWatch(scope, listed, signal).finally(listed)),
      ),
    );
  }

  async #listAndWatch(scope: Scope, listed: () => void, signal: AbortSignal): Promise<void> {
    let version: string | undefined;
    for (let failures = 0; !signal.aborted;) {
      try {
        version ??= await this.#list(scope);
        listed();
        version = await this.#watch(scope, version, signal);
        failures = 0;
      } catch (error) {
        // Taking up where it broke off replays what was missed, unless the server has forgotten that far back.
        if (hasStatus(error, 410, 504)) version = undefined;
        this.#report(error, signal);
        failures++;
      }
      await sleep(computeBackoff(failures, 100, 10_000), signal);
    }
  }

  async #list(scope: Scope): Promise<string> {
    const { items, version } = await this.kube.list(this.kind, scope);
    const present = new Set(items.map(({ metadata }) => toObjectKey(metadata)));
    for (const [key, object] of this.#cache) {
      if (!present.has(key) && (scope.namespace ?? object.metadata.namespace) === object.metadata.namespace)
        this.#remove(object);
    }
    for (const object of items) this.#put(object);
    return version;
  }

  /** Resolves to the version reached when the server ends the watch. */
  async #watch({ namespace, labelSelector }: Scope, from: string, signal: AbortSignal): Promise<string> {
    const { watchSeconds = 60 } = this.options;
    const query = {
      watch: 'true',
      allowWatchBookmarks: 'true',
      resourceVersion: from,
      timeoutSeconds: String(watchSeconds),
      labelSelector,
    };
    const call = {
      path: buildCollectionPath(this.kind, namespace),
      query,
      timeoutMs: watchSeconds * 1250,
      signal,
    };
    let version = from;
    for await (const { type, object } of parseJsonLines<WatchEvent<T>>(this.kube.transport.stream(call))) {
      if (type === 'ERROR') throw new KubeError(object.code, object.message);
      version = object.metadata.resourceVersion ?? version;
      if (type === 'DELETED') this.#remove(object);
      else if (type !== 'BOOKMARK') this.#put(object);
    }
    return version;
  }

  #put(object: T): void {
    // It is often the larger part of an object, and nothing here reads it.
    delete object.metadata.managedFields;
    const before = this.get(object.metadata);
    this.#cache.set(toObjectKey(object.metadata), object);
    if (before?.metadata.resourceVersion !== object.metadata.resourceVersion)
      this.options.changed(before, object);
  }

  #remove(object: T): void {
    if (this.#cache.delete(toObjectKey(object.metadata))) this.options.changed(object, undefined);
  }

  #report(error: unknown, signal: AbortSignal): void {
    const status = error instanceof KubeError ? error.status : undefined;
    const hint = status === 404 ? '; is the CRD installed?' : '';
    if (!signal.aborted)
      this.options.log.warn(
        { kind: this.kind.kind, status },
        `a watch broke off: ${describeError(error)}${hint}`,
      );
  }
}
