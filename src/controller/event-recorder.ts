import { randomBytes } from 'node:crypto';
import { describeError } from '../common/errors.js';
import { EVENTS, toObjectKey, type PipelineResource, PIPELINES } from '../kube/kinds.js';
import type { ControllerContext } from './context.js';

/** Logs something that happened to a pipeline, and records it as an Event if the namespace still takes them. */
export async function recordEvent(
  { kube, log }: ControllerContext,
  { metadata: { namespace, name, uid } }: PipelineResource,
  type: 'Normal' | 'Warning',
  reason: string,
  message: string,
): Promise<void> {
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
