import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';

/** A TCP relay in front of a server, whose connections a test can cut, hold or stall. With `tls` it ends TLS. */
export async function startProxy(targetUrl: string, host = '127.0.0.1', tls?: { key: string; cert: string }) {
  const target = new URL(targetUrl);
  const sockets = new Set();
  let mode = 'open';

  const server = (tls ? createTlsServer : createServer)({ ...tls }, (client) => {
    if (mode === 'down') return client.destroy();
    const upstream = connect(Number(target.port), target.hostname);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => mode !== 'stalled' && to.write(bytes));
      if (mode === 'held') from.pause();
      from.on('error', () => {});
      from.on('close', () => {
        sockets.delete(from);
        if (mode !== 'stalled') to.end();
      });
    }
  }).listen(0, host);
  await once(server, 'listening');

  const url = new URL(targetUrl);
  url.host = `${host}:${server.address().port}`;
  if (tls) url.protocol = url.protocol.replace(':', 's:');
  function set(next) {
    if (next === 'down' || mode === 'stalled') for (const socket of sockets) socket.destroy();
    mode = next;
    for (const socket of sockets) socket[mode === 'held' ? 'pause' : 'resume']();
  }
  return {
    url: url.href,
    down: () => set('down'),
    /** Connections stay up, and nothing passes. */
    stall: () => set('stalled'),
    /** Nothing passes, and nothing is lost: `up` lets it all through. */
    hold: () => set('held'),
    up: () => set('open'),
    stop() {
      set('down');
      server.close();
    },
  };
}
