import { runOperator } from '../../controller/operator.js';
import type { PodIds } from '../../controller/detect-openshift.js';
import { KubeClient } from '../../kube/client.js';
import { createJsonLogger } from '../output/json-log.js';
import { createStopSignal } from '../stop-signal.js';

export interface OperatorFlags {
  image: string;
  imagePullPolicy: string;
  podIds: PodIds;
  watchNamespace?: string[];
  lease: string;
  resync: number;
  cleanupTimeout: number;
  host: string;
  port: number;
}

export async function operator({
  watchNamespace = [],
  resync,
  cleanupTimeout,
  ...flags
}: OperatorFlags): Promise<number> {
  const log = createJsonLogger({});
  const options = {
    ...flags,
    namespaces: watchNamespace,
    resyncMs: resync * 1000,
    cleanupMs: cleanupTimeout * 1000,
  };
  if ((await runOperator(KubeClient.connect(), options, log, createStopSignal())) === 'stopped') return 0;
  log.error({}, 'the Lease could not be renewed; exiting, so that two operators never act at once');
  return 1;
}
