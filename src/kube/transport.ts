import { type IncomingMessage, request as httpRequest } from 'node:http';
import { Agent, request as httpsRequest, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import type { KubeConfig } from '@kubernetes/client-node';
import { describeError, shorten, UserError } from '../common/errors.js';

/** The API server refused a call, or with status 0 gave no answer. */
export class KubeError extends UserError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is KubeError {
  return error instanceof KubeError && statuses.includes(error.status);
}

interface KubeRequest {
  method?: string;
  path: string;
  query?: Record<string, string | undefined>;
  body?: unknown;
  contentType?: string;
  /** For the whole call, its body included. */
  timeoutMs?: number;
  signal?: AbortSignal;
}

const CALL_TIMEOUT_MS = 10_000;

/**
 * Plain JSON calls, with the client's kubeconfig and authentication. Its generated calls are not used: they have no
 * time-out, open a connection each, and drop the fields that they do not know, which would hide a user's typo.
 */
export class Transport {
  readonly #agent = new Agent({ keepAlive: true, timeout: 30_000 });

  constructor(private readonly config: KubeConfig) {}

  /** Throws KubeError. */
  async json<T>(call: KubeRequest): Promise<T> {
    let body = '';
    for await (const piece of this.stream(call)) body += piece;
    return JSON.parse(body) as T;
  }

  /** The body as it comes. Throws KubeError. */
  async *stream(call: KubeRequest): AsyncGenerator<string> {
    const { timeoutMs = CALL_TIMEOUT_MS, signal } = call;
    const ended = new AbortController();
    const end = (): void => ended.abort();
    const timer = setTimeout(end, timeoutMs);
    signal?.addEventListener('abort', end);
    try {
      const response = await this.#send(call, ended.signal);
      const status = response.statusCode ?? 0;
      if (status >= 300) throw new KubeError(status, parseErrorMessage(await text(response)));
      yield* response.setEncoding('utf8') as AsyncIterable<string>;
    } catch (error) {
      if (error instanceof KubeError) throw error;
      const cause = ended.signal.aborted ? `no answer within ${timeoutMs / 1000} s` : describeError(error);
      throw new KubeError(0, `cannot reach the Kubernetes API at ${this.#describeRoute()}: ${cause}`);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
    }
  }

  /** A proxy's address may hold a password, so only its host is shown. */
  #describeRoute(): string {
    const { server = '', proxyUrl } = this.config.getCurrentCluster() ?? {};
    return proxyUrl
      ? `${server} through the proxy ${new URL(proxyUrl).host} (see HTTPS_PROXY, NO_PROXY and the kubeconfig's proxy-url)`
      : server;
  }

  async #send(
    { method = 'GET', path, query = {}, body, contentType, timeoutMs = CALL_TIMEOUT_MS }: KubeRequest,
    signal: AbortSignal,
  ): Promise<IncomingMessage> {
    const cluster = this.config.getCurrentCluster();
    const url = new URL((cluster?.server.replace(/\/$/, '') ?? '') + path);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, value);

    const payload = body === undefined ? undefined : JSON.stringify(body);
    const headers = {
      accept: 'application/json',
      'content-type': contentType ?? 'application/json',
      'user-agent': 'rag-operator',
      // Node adds no length to a DELETE, whose body the server would then take for the next request.
      ...(payload !== undefined && { 'content-length': Buffer.byteLength(payload) }),
    };
    const options: RequestOptions = { method, headers, signal };
    // The signal does not reach a tunnel that the proxy has not yet granted. This closes it.
    if (cluster?.proxyUrl) options.timeout = timeoutMs;
    await this.config.applyToHTTPSOptions(options);
    const secure = url.protocol === 'https:';
    if (secure && !cluster?.proxyUrl) options.agent = this.#agent;

    return new Promise((resolve, reject) => {
      signal.addEventListener('abort', () => reject(new Error('aborted')));
      (secure ? httpsRequest : httpRequest)(url, options, resolve).on('error', reject).end(payload);
    });
  }
}

function parseErrorMessage(body: string): string {
  try {
    return shorten((JSON.parse(body) as { message: string }).message, 800);
  } catch {
    return shorten(body.trim(), 800);
  }
}
