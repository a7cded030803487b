import { type Command, Option } from 'commander';
import type { PodIds } from '../../controller/detect-openshift.js';
import { hostOption, portOption, toAction, wholeNumber } from '../flags.js';
import { createJsonLogger } from '../output/json-log.js';
import { createStopSignal } from '../stop-signal.js';

interface OperatorFlags {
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

export function declare(command: Command): void {
  command
    .requiredOption('--image <image>', 'the image of runtime pods')
    .option('--image-pull-policy <policy>', 'their pull policy', 'IfNotPresent')
    .addOption(
      new Option('--pod-ids <source>', "who chooses pods' user and groups; auto is platform on OpenShift")
        .choices(['auto', 'fixed', 'platform'])
        .default('auto'),
    )
    .option('--watch-namespace <name...>', 'the namespaces to serve; by default all')
    .option('--lease <name>', 'the Lease for leader election', 'rag-operator')
    .option('--resync <seconds>', 'how often an unchanged pipeline is looked at', wholeNumber(1, 3600), 15)
    .option(
      '--cleanup-timeout <seconds>',
      'how long a deletion waits for what is down',
      wholeNumber(0, 86_400),
      120,
    )
    .addOption(hostOption())
    .addOption(portOption())
    .action(toAction(operator));
}

async function operator({
  watchNamespace = [],
  resync,
  cleanupTimeout,
  ...flags
}: OperatorFlags): Promise<number> {
  // The Kubernetes client takes a second to import, which --help need not wait for.
  const { KubeClient } = await import('../../kube/client.js');
  const { runOperator } = await import('../../controller/operator.js');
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
