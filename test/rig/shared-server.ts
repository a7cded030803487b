// Vitest evaluates each project's set-up apart, but in one process.
const servers = (globalThis.sharedServers ??= new Map());

/** One server for all the projects of a run. It stops when the last of them has called `stop`. */
export async function shareServer(name: string, start) {
  if (!servers.has(name)) servers.set(name, { started: start(), users: 0 });
  const entry = servers.get(name);
  entry.users++;
  const server = await entry.started;
  async function stop() {
    if (--entry.users > 0) return;
    servers.delete(name);
    await server.stop();
  }
  return { ...server, stop };
}
