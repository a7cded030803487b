import { randomBytes } from 'node:crypto';
import { describeError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { KubeClient } from '../kube/client.js';
import { EVENTS, type PipelineResource, PIPELINES, toObjectKey } from '../kube/kinds.js';

export type EventType = 'Normal' | 'Warning';

/** Records Kubernetes Events about one pipeline. */
export class EventRecorder {
  constructor(
    private readonly kube: KubeClient,
    private readonly log: Logger,
    private readonly resource: PipelineResource,
  ) {}

  /** Logs it too. It never rejects, since a namespace that is being deleted takes no Events. */
  async record(type: EventType, reason: string, message: string): Promise<void> {
    const { kube, log } = this;
    const { namespace, name, uid } = this.resource.metadata;
    const pipeline = toObjectKey({ namespace, name });
    log[type === 'Warning' ? 'warn' : 'info']({ pipeline, reason }, message);
    const now = new Date().toISOString();
    await kube
      .create(EVENTS, {
        metadata: { namespace, name: `${name}.${randomBytes(8).toString('hex')}` },
        involvedObject: { apiVersion: PIPELINES.apiVersion, kind: PIPELINES.kind, namespace, name, uid },
        source: { component: 'rag-operator' },
        type,
        reason,
        message,
        count: 1,
        firstTimestamp: now,
        lastTimestamp: now,
      })
      .catch((error: unknown) => log.warn({ pipeline }, `cannot record an Event: ${describeError(error)}`));
  }
}
