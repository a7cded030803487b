import { timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { MiddlewareHandler } from 'hono';
import { digest } from '../../common/digest.js';
import type { Filter } from '../../common/filters/operators.js';
import type { HttpEnv } from '../../common/http/context.js';
import { HttpError } from '../../common/http/errors.js';
import type { IdentifyTenant } from '../access/identify-tenant.js';
import { buildChallenge } from '../access/resource-metadata.js';
import { withDescription } from './describe.js';

export interface Tokens {
  /** For reading. With no token at all, loopback is served without one. */
  token?: string;
  /** For writing, and reading too. */
  writeToken?: string;
}

interface Credentials extends Tokens {
  identifyTenant?: IdentifyTenant;
  allowedOrigins?: string[];
}

/** From the least to the most. A `scoped` route keeps to `tenant`, and only such a route takes a tenant's token. */
const RIGHTS = ['scoped', 'read', 'write'] as const;
type Right = (typeof RIGHTS)[number];

export type AuthEnv = HttpEnv & {
  Variables: {
    /** The caller's highest right, or why it has none. */
    caller: Right | HttpError;
    /** The documents that the caller may see, unless that is all of them. */
    tenant: Filter | undefined;
  };
};

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Finds out who is calling. It refuses no one for lack of a right: each route does that with `authorize`. */
export function authenticate(credentials: Credentials): MiddlewareHandler<AuthEnv> {
  const { token, writeToken, identifyTenant, allowedOrigins = [] } = credentials;
  const open = token === undefined && writeToken === undefined;
  return async (c, next) => {
    const { headers } = c.env.incoming;
    const given = /^Bearer +(.*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    const isGiven = (known: string | undefined): boolean =>
      known !== undefined && timingSafeEqual(Buffer.from(digest(given)), Buffer.from(digest(known)));
    const refuse = (why = ''): HttpError =>
      new HttpError(401, `a valid bearer token is needed${why}`, {
        'www-authenticate': identifyTenant ? buildChallenge(headers) : 'Bearer',
      });

    if (isGiven(writeToken)) c.set('caller', 'write');
    else if (isGiven(token)) c.set('caller', 'read');
    else if (identifyTenant && headers.authorization !== undefined) {
      const tenant = await identifyTenant(given);
      c.set('caller', typeof tenant === 'string' ? refuse(`, and this one is refused: ${tenant}`) : 'scoped');
      if (typeof tenant !== 'string') c.set('tenant', tenant.filter);
    } else if (!open) c.set('caller', refuse());
    // Where there are tenants, another site's page must say whose it is.
    else c.set('caller', identifyByOrigin(headers, identifyTenant ? [] : allowedOrigins));
    await next();
  };
}

/** Refuses a caller who lacks that right. */
export function authorize(right: Right): MiddlewareHandler<AuthEnv> {
  const enough = RIGHTS.slice(RIGHTS.indexOf(right));
  const security = enough.map((scheme) => ({ [scheme]: [] }));
  return withDescription<MiddlewareHandler<AuthEnv>>({ security }, (c, next) => {
    const caller = c.get('caller');
    if (caller instanceof HttpError) throw caller;
    if (enough.includes(caller)) return next();
    throw new HttpError(
      403,
      caller === 'scoped'
        ? "this token only reads its own documents; this route takes one of the pipeline's own tokens"
        : "this token only reads; writes take the one in the pipeline's status.writeTokenSecret, or RAG_API_WRITE_TOKEN",
    );
  });
}

/** Keeps out web pages: those that rebind DNS, and those that post from their own site. */
function identifyByOrigin(
  { host = 'localhost', origin }: IncomingHttpHeaders,
  allowed: string[],
): Right | HttpError {
  if (!isLoopback(host.replace(/:\d+$/, '')))
    return new HttpError(403, 'without a token, only localhost is served');
  if (origin === undefined || origin === `http://${host}`) return 'write';
  return allowed.includes(origin)
    ? 'read'
    : new HttpError(403, "without a token, other sites' pages are not served");
}
