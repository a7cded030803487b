import type { Cluster } from '@kubernetes/client-node';
import { UserError } from '../common/errors.js';
import { chooseProxy } from '../common/proxy.js';

/** The proxy for a cluster, as kubectl chooses it: the kubeconfig's, else the environment's. Throws UserError. */
export function chooseClusterProxy(
  { server, proxyUrl }: Cluster,
  env: NodeJS.ProcessEnv,
): string | undefined {
  if (proxyUrl && !URL.canParse(proxyUrl))
    throw new UserError("the kubeconfig's proxy-url is not an address");
  if (proxyUrl || !URL.canParse(server)) return proxyUrl;
  const target = new URL(server);
  const variable = target.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const given = [env[variable], env[variable.toLowerCase()]].map((value) => value?.trim()).find(Boolean);
  const socks = /^socks5h?:(\/\/.*)/i.exec(given ?? '')?.[1];
  if (socks === undefined) return chooseProxy(target, env)?.href;
  // The exemptions are the same for SOCKS. The "h" has the proxy resolve names, which kubectl does either way.
  return chooseProxy(target, { ...env, [variable]: `http:${socks}` }) && `socks5h:${socks}`;
}
