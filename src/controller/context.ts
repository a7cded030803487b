import type { Logger } from '../common/log.js';
import type { KubeClient } from '../kube/client.js';
import type { ChildClient } from './children/client.js';
import type { EventRecorder } from './event-recorder.js';

export interface OperatorSettings {
  /** The image of runtime pods. */
  image: string;
  imagePullPolicy: string;
  /** The platform gives pods their user and groups, as OpenShift does, and refuses any others. */
  platformAssignsIds: boolean;
  /** How often a pipeline is reconciled when nothing has changed. */
  resyncMs: number;
  /** How long a deleted pipeline waits for a broker, store or Secret that is not there. */
  cleanupMs: number;
}

/** What one reconcile can reach. `children` and `events` are bound to its pipeline. A step picks what it needs. */
export interface ReconcileContext {
  kube: KubeClient;
  settings: OperatorSettings;
  log: Logger;
  children: ChildClient;
  events: EventRecorder;
}
