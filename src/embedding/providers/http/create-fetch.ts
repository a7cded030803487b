import { readFile } from 'node:fs/promises';
import { rootCertificates } from 'node:tls';
import { ENV, readSecretValues, trimSecret } from '../../../api/environment.js';
import { describeError, readErrorCode, redact, UserError } from '../../../common/errors.js';
import { chooseProxy } from '../../../common/proxy.js';

export type Fetch = (url: URL, init: RequestInit) => Promise<Response>;

const SETTINGS = ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY', 'http_proxy', ENV.embeddingCa];
const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/;

/** A `fetch` that keeps to the environment's proxies and private authority. */
export function createFetch(env: NodeJS.ProcessEnv): Fetch {
  if (!SETTINGS.some((name) => env[name])) return fetch;
  let loading: Promise<Fetch> | undefined;
  return async (url, init) => (await (loading ??= loadFetch(env)))(url, init);
}

async function loadFetch(env: NodeJS.ProcessEnv): Promise<Fetch> {
  const undici = await import('undici');
  const tls = { ca: await readAuthorities(env) };
  // The route is chosen for each origin, since the hub redirects to other hosts.
  const dispatcher = new undici.Agent({
    factory(origin) {
      const proxy = chooseProxy(new URL(origin), env);
      if (!proxy) return new undici.Pool(origin, { connect: tls });
      // Most proxies refuse a tunnel for plain HTTP.
      return new undici.ProxyAgent({ uri: proxy.href, requestTls: tls, proxyTls: tls, proxyTunnel: false });
    },
  });
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Node's Response is this class, from another copy of undici.
  return (url, init) => undici.fetch(url, { ...init, dispatcher });
}

/** Undefined for Node's own. A list replaces those, so they are in it. */
async function readAuthorities(env: NodeJS.ProcessEnv): Promise<string[] | undefined> {
  const added = trimSecret(env[ENV.embeddingCa]);
  if (added === undefined) return undefined;
  if (!added.includes('-----BEGIN CERTIFICATE-----'))
    throw new UserError(`spec.embedding.caSecretRef, or ${ENV.embeddingCa}, holds no certificate in PEM`);
  const extraFile = env['NODE_EXTRA_CA_CERTS'];
  // Node has already warned of a file that it cannot read.
  const extra = extraFile ? await readFile(extraFile, 'utf8').catch(() => '') : '';
  return [...rootCertificates, extra, added].filter(Boolean);
}

interface NetworkFault {
  /** With the fix where one is known, and no secret of the environment's. */
  reason: string;
  /** Waiting will not help. */
  needsAttention: boolean;
}

/** Why a `fetch` of that address threw. */
export function explainFetchError(error: unknown, url: URL, env: NodeJS.ProcessEnv): NetworkFault {
  const causes: unknown[] = [];
  for (let cause = error; cause instanceof Error; cause = cause.cause) causes.push(cause);
  const setting = causes.find((cause) => cause instanceof UserError);
  if (setting) return { reason: setting.message, needsAttention: true };

  const proxy = findProxy(url, env);
  const route = proxy ? `, through the proxy ${proxy.origin}` : '';
  if (/\(407\)/.test(describeError(error)))
    return {
      reason: `answered 407${route}, which refuses its login; check the proxy's variable`,
      needsAttention: true,
    };
  const untrusted = causes.some((cause) => UNTRUSTED.test(String(readErrorCode(cause))));
  const fix = untrusted
    ? `; for a private authority set spec.embedding.caSecretRef, or without a cluster ${ENV.embeddingCa}`
    : '';
  return {
    reason: redact(describeError(error), ...readSecretValues(env)) + route + fix,
    needsAttention: untrusted,
  };
}

function findProxy(url: URL, env: NodeJS.ProcessEnv): URL | undefined {
  try {
    return chooseProxy(url, env);
  } catch {
    // The request failed before it needed one.
    return undefined;
  }
}
