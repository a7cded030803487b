import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { MiddlewareHandler } from 'hono';
import { digest } from '../../common/digest.js';
import type { HttpEnv } from '../../common/http/context.js';
import { HttpError } from '../../common/http/errors.js';
import { withDescription } from './describe.js';

export interface Tokens {
  /** For reading. With no token at all, loopback is served without one. */
  token?: string;
  /** For writing, and reading too. */
  writeToken?: string;
}

type Caller = 'writer' | 'reader' | 'unknown' | 'foreignHost' | 'foreignOrigin';
export type AuthEnv = HttpEnv & { Variables: { caller: Caller } };

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Finds out who is calling. It refuses no one: each route does that with `authorize`. */
export function authenticate(tokens: Tokens): MiddlewareHandler<AuthEnv> {
  const open = tokens.token === undefined && tokens.writeToken === undefined;
  return (c, next) => {
    const { headers } = c.env.incoming;
    c.set('caller', open ? identifyByOrigin(headers) : identifyByToken(headers, tokens));
    return next();
  };
}

/** Refuses a caller who lacks that right. */
export function authorize(right: 'read' | 'write'): MiddlewareHandler<AuthEnv> {
  const security = (right === 'read' ? ['read', 'write'] : ['write']).map((scheme) => ({ [scheme]: [] }));
  return withDescription<MiddlewareHandler<AuthEnv>>({ security }, (c, next) => {
    const caller = c.get('caller');
    if (caller === 'writer' || (caller === 'reader' && right === 'read')) return next();
    throw buildRefusal(caller);
  });
}

/** Keeps out web pages: those that rebind DNS, and those that post from their own site. */
function identifyByOrigin({ host = 'localhost', origin }: IncomingHttpHeaders): Caller {
  if (!isLoopback(host.replace(/:\d+$/, ''))) return 'foreignHost';
  return origin === undefined || origin === `http://${host}` ? 'writer' : 'foreignOrigin';
}

function identifyByToken({ authorization = '' }: IncomingHttpHeaders, { token, writeToken }: Tokens): Caller {
  const given = Buffer.from(digest(/^Bearer +(.*)$/i.exec(authorization)?.[1] ?? ''));
  const isGiven = (known: string | undefined): boolean =>
    known !== undefined && timingSafeEqual(given, Buffer.from(digest(known)));
  if (isGiven(writeToken)) return 'writer';
  return isGiven(token) ? 'reader' : 'unknown';
}

function buildRefusal(caller: Exclude<Caller, 'writer'>): HttpError {
  switch (caller) {
    case 'foreignHost':
      return new HttpError(403, 'without a token, only localhost is served');
    case 'foreignOrigin':
      return new HttpError(403, "without a token, other sites' pages are not served");
    case 'unknown':
      return new HttpError(401, 'a valid bearer token is needed', { 'www-authenticate': 'Bearer' });
    case 'reader':
      return new HttpError(
        403,
        "this token only reads; writes take the one in the pipeline's status.writeTokenSecret, or RAG_API_WRITE_TOKEN",
      );
  }
}
