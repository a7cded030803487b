import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { API_KEY } from '../../rig/embedding-server.js';
import { startProxy } from '../../rig/proxy.js';
import { ROOT } from '../../rig/system.js';
import { USER } from './database.js';

/**
 * A `ragctl consume` process with a proxy of its own to each server. Like a pod's container, it is started again
 * whenever it ends, until `stop`. Its manifest and log are `path` with an extension.
 */
export async function openReplica(servers, path: string, resourceFor, { root = ROOT, nodeFlags = [] }) {
  const links = {
    broker: await startProxy(servers.rabbitmq.url),
    store: await startProxy(servers.surrealdb.access.url),
  };
  writeFileSync(`${path}.yaml`, stringify(resourceFor(links.store.url)));
  const args = [...nodeFlags, join(root, 'dist/cli/main.js'), 'consume', '-f', `${path}.yaml`, '--port', '0'];
  const env = {
    RAG_RABBITMQ_URL: links.broker.url,
    RAG_SURREALDB_USERNAME: USER.username,
    RAG_SURREALDB_PASSWORD: USER.password,
    MISTRAL_API_KEY: API_KEY,
  };
  const log = openSync(`${path}.log`, 'a');
  /** How it ended, each time that nobody had asked it to. */
  const crashes = [];
  let child, exited, sent;
  let wanted = false;

  function start() {
    [wanted, sent] = [true, undefined];
    child = spawn(process.execPath, args, { env, stdio: ['ignore', log, log] });
    exited = once(child, 'exit').then(([status, signal]) => {
      if (signal ? signal !== sent : status !== 0 || !sent) crashes.push(signal ?? `status ${status}`);
      if (wanted) start();
    });
  }
  function end(signal) {
    child?.kill((sent = signal));
    return exited;
  }
  function stop(signal = 'SIGTERM') {
    wanted = false;
    return end(signal);
  }
  const onExit = () => stop('SIGKILL');
  process.on('exit', onExit);

  return {
    links,
    crashes,
    start: () => void (wanted || start()),
    stop,
    kill: () => end('SIGKILL'),
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    log: () => readFileSync(`${path}.log`, 'utf8'),
    async remove() {
      await stop('SIGKILL');
      process.off('exit', onExit);
      for (const link of Object.values(links)) link.stop();
      closeSync(log);
    },
  };
}
