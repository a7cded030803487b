import { Duplex, PassThrough, Writable } from 'node:stream';
import { PortForward } from '@kubernetes/client-node';
import { UserError } from '../common/errors.js';
import { withTimeout } from '../common/time.js';
import type { KubeClient } from './client.js';
import type { NamespacedName } from './kinds.js';

/** A connection to a pod's port through the API server. No local port is opened. */
export async function portForward(kube: KubeClient, pod: NamespacedName, port: number): Promise<Duplex> {
  const [toPod, fromPod] = [new PassThrough(), new PassThrough()];
  const connection = Duplex.from({ writable: toPod, readable: fromPod });
  const failed = (cause: string): UserError =>
    new UserError(`cannot forward to the pod ${pod.name}: ${cause}`);
  const errors = new Writable({
    write(bytes: Buffer, _, done): void {
      if (bytes.length > 0) connection.destroy(failed(bytes.toString()));
      done();
    },
  });

  const opening = new PortForward(kube.config).portForward(
    pod.namespace,
    pod.name,
    [port],
    fromPod,
    errors,
    toPod,
  );
  const socket = await withTimeout(opening, 15_000).catch((error: unknown) => {
    const { message } = error as { message: string };
    throw failed(
      message + (message.includes('403') ? '; it takes the right to get and create pods/portforward' : ''),
    );
  });
  if (typeof socket === 'function') throw failed('the client gave no socket');

  socket.on('close', () => fromPod.end());
  // The client writes on whether or not the reader keeps up.
  socket.on('message', () => fromPod.writableNeedDrain && socket.pause());
  fromPod.on('drain', () => socket.resume());
  connection.on('close', () => socket.terminate());
  return connection;
}
