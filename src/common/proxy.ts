import { BlockList, isIP } from 'node:net';
import { UserError } from './errors.js';

/** A proxy would take these for itself, or could not resolve them. */
const ALWAYS_DIRECT = ['localhost', '127.0.0.1', '::1', '.svc', '.svc.cluster.local'];

/**
 * The proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY name for an address, or undefined to connect directly.
 * The result may hold credentials: show only its `origin`. Throws UserError if the variable is no proxy's address.
 */
export function chooseProxy(target: URL, env: NodeJS.ProcessEnv): URL | undefined {
  const secure = ['https:', 'wss:'].includes(target.protocol);
  const variable = secure ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const proxy = readVariable(env, variable);
  if (!proxy) return undefined;

  const host = target.hostname.replace(/^\[|\]$|\.$/g, '');
  const port = target.port || (secure ? '443' : '80');
  const exemptions = [
    ...ALWAYS_DIRECT,
    ...(readVariable(env, 'NO_PROXY') ?? '').toLowerCase().split(/[\s,]+/),
  ];
  if (exemptions.some((entry) => isExempt(entry, host, port))) return undefined;

  const address = proxy.includes('://') ? proxy : `http://${proxy}`;
  if (!/^https?:/i.test(address) || !URL.canParse(address))
    throw new UserError(`${variable} must be the address of an HTTP proxy, like http://proxy.example:3128`);
  const url = new URL(address);
  if (/%(?![0-9a-f]{2})/i.test(`${url.username}:${url.password}`))
    throw new UserError(`${variable} has a "%" in its user name or password; write it as %25`);
  return url;
}

function readVariable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return [env[name], env[name.toLowerCase()]].map((value) => value?.trim()).find(Boolean);
}

/** An entry is `*`, a range like 10.0.0.0/8, an IP address or a domain. The last two may have a port. */
function isExempt(entry: string, host: string, port: string): boolean {
  if (entry === '*') return true;
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network) return isInRange(host, network, Number(bits));

  const [, name = entry, onlyPort = port] = isIP(entry) ? [] : (/^\[?(.*?)\]?(?::(\d+))?$/.exec(entry) ?? []);
  if (onlyPort !== port) return false;
  if (isIP(name)) return isInRange(host, name);
  const domain = name.replace(/^\*?\.|\.$/g, '');
  return domain !== '' && !isIP(host) && `.${host}`.endsWith(`.${domain}`);
}

function isInRange(host: string, network: string, bits?: number): boolean {
  const version = isIP(network);
  const [family, width] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (version === 0 || isIP(host) !== version || (bits ?? 0) > width) return false;
  const range = new BlockList();
  range.addSubnet(network, bits ?? width, family);
  return range.check(host, family);
}
