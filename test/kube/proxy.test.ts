import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { detectAssignedIds } from '../../src/controller/detect-openshift.js';
import { KubeClient } from '../../src/kube/client.js';
import { PODS } from '../../src/kube/kinds.js';
import { chooseClusterProxy } from '../../src/kube/proxy.js';
import { selfSigned } from '../rig/certificate.js';
import { until } from '../rig/system.js';
import { startTunnel } from '../rig/tunnel.js';
import { recordingLog, tempFolder } from '../support/pipeline.js';

// 127.0.0.1 is never proxied.
const HOST = '127.0.0.2';
const tls = selfSigned(HOST);
const POD = { namespace: 'a', name: 'b' };

/** A TLS server that answers with the token that it got, behind a proxy. */
async function setUp() {
  const server = createServer(tls, ({ headers }, response) =>
    response.end(
      JSON.stringify({ token: headers.authorization, resources: [{ name: 'securitycontextconstraints' }] }),
    ),
  ).listen(0, HOST);
  await once(server, 'listening');
  const url = `https://${HOST}:${server.address().port}`;
  const tunnel = await startTunnel(url);
  onTestFinished(() => (tunnel.stop(), server.close().closeAllConnections()));

  const kubeconfig = join(tempFolder(), 'config');
  const config = {
    clusters: [{ name: 'c', cluster: { server: url, 'certificate-authority-data': btoa(tls.cert) } }],
    users: [{ name: 'u', user: { token: 't' } }],
    contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
    'current-context': 'x',
  };
  writeFileSync(kubeconfig, JSON.stringify(config));
  const HTTPS_PROXY = tunnel.url.replace('//', '//me:pa%40ss@');
  return { url, tunnel, connect: (env = {}) => KubeClient.connect({ kubeconfig }, { HTTPS_PROXY, ...env }) };
}

test('calls go through HTTPS_PROXY with its password, unless NO_PROXY exempts the server', async () => {
  const { url, tunnel, connect } = await setUp();
  expect(await connect({ NO_PROXY: 'other.test,127.0.0.0/8' }).get(PODS, POD)).toMatchObject({
    token: 'Bearer t',
  });
  expect(tunnel.asked).toEqual([]);
  expect(await connect().get(PODS, POD)).toMatchObject({ token: 'Bearer t' });
  expect(tunnel.asked).toEqual([{ target: new URL(url).host, authorization: `Basic ${btoa('me:pa@ss')}` }]);
});

test('a proxy that never answers is given up, and named without its password', async () => {
  const { tunnel, connect } = await setUp();
  tunnel.silent = true;
  const { message } = await connect()
    .transport.json({ path: '/api', timeoutMs: 200 })
    .catch((error) => error);
  expect(message).toContain(`through the proxy ${new URL(tunnel.url).host}`);
  expect(message).not.toContain('pa%40ss');
  await until('the connection to close', () => tunnel.asked.length === 1 && tunnel.sockets.size === 0);
});

test("the kubeconfig's proxy comes first, and SOCKS is taken as kubectl takes it", () => {
  const cluster = { name: 'c', server: 'https://api.test:6443', skipTLSVerify: false };
  const env = { https_proxy: 'socks5://bastion.test:1080' };
  expect(chooseClusterProxy({ ...cluster, proxyUrl: 'http://own.test' }, { ...env, NO_PROXY: '*' })).toBe(
    'http://own.test',
  );
  expect(chooseClusterProxy(cluster, env)).toBe('socks5h://bastion.test:1080');
  expect(chooseClusterProxy(cluster, { ...env, no_proxy: '.test' })).toBeUndefined();
});

test('the operator does not guess its platform while the API is out of reach', async () => {
  const { connect } = await setUp();
  const [down, up] = [connect({ HTTPS_PROXY: (await setUp()).tunnel.url }), connect()];
  const [kubes, log, { signal }] = [[down, up], recordingLog(), new AbortController()];
  const kube = { serves: (kind) => kubes.shift().serves(kind) };
  expect(await detectAssignedIds(kube, 'auto', log, signal)).toBe(true);
  expect(log.lines).toEqual([expect.stringContaining('cannot tell whether this is OpenShift')]);
  expect(await detectAssignedIds(up, 'fixed', log, signal)).toBe(false);
  expect(await detectAssignedIds(down, 'platform', log, signal)).toBe(true);
});
