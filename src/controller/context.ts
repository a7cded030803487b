import type { Logger } from '../common/log.js';
import type { KubeClient } from '../kube/client.js';
import type { Kind, KubeObject, NamespacedName } from '../kube/kinds.js';

export interface OperatorSettings {
  /** The image of runtime pods. */
  image: string;
  imagePullPolicy: string;
  /** The platform gives pods their user and groups, as OpenShift does, and refuses any others. */
  platformAssignsIds: boolean;
  /** How often a pipeline is looked at when nothing has changed. */
  resyncMs: number;
  /** How long a deleted pipeline waits for a broker, store or Secret that is not there. */
  cleanupMs: number;
}

export interface ControllerContext {
  kube: KubeClient;
  settings: OperatorSettings;
  log: Logger;
  /** A child object as the watches last saw it. Only objects with the operator's label are watched. */
  cached<T extends KubeObject>(kind: Kind<T>, name: NamespacedName): T | undefined;
}
