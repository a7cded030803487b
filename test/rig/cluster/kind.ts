import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { onPath, ROOT } from '../system.js';
import { DEBEZIUM_STAND_IN, IMAGE, STAND_IN_COMMAND } from './images.js';
import { capture } from './tools.js';

const run = (command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd: ROOT, stdio: ['ignore', 2, 2] });

/** A kind cluster with the Dockerfile's image loaded. Gives the environment for commands that use it. */
export function startKind(name: string, folder: string) {
  const missing = ['kind', 'kubectl', 'helm'].filter((command) => !onPath(command));
  if (missing.length > 0)
    throw new Error(`with Docker, the test cluster needs ${missing.join(', ')} on the PATH`);
  const [image, kubeconfig] = [`${IMAGE.repository}:${IMAGE.tag}`, join(folder, 'kubeconfig')];
  run('docker', 'build', '--tag', image, '.');
  run('kind', 'create', 'cluster', '--name', name, '--kubeconfig', kubeconfig, '--wait', '3m');
  run('kind', 'load', 'docker-image', image, '--name', name);
  // On Linux, pods reach the machine at the gateway of kind's network.
  const gateway = capture(
    'docker',
    'inspect',
    '--format',
    '{{.NetworkSettings.Networks.kind.Gateway}}',
    `${name}-control-plane`,
  );
  return { KUBECONFIG: kubeconfig, RIG_HOST: gateway, RIG_FOLDER: folder };
}

export function loadStandIn(name: string, standIn: string) {
  const input = `FROM eclipse-temurin:21-jre\nCOPY . /debezium\nWORKDIR /debezium\nENTRYPOINT ${JSON.stringify(STAND_IN_COMMAND)}\n`;
  execFileSync('docker', ['build', '--tag', DEBEZIUM_STAND_IN, '--file', '-', standIn], {
    input,
    stdio: ['pipe', 2, 2],
  });
  run('kind', 'load', 'docker-image', DEBEZIUM_STAND_IN, '--name', name);
}

export function stopKind(name: string, folder: string) {
  run('kind', 'delete', 'cluster', '--name', name, '--kubeconfig', join(folder, 'kubeconfig'));
}
