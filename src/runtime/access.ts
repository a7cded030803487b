import { timingSafeEqual } from 'node:crypto';
import { digest } from '../common/digest.js';
import { type Handler, HttpError } from '../common/http.js';

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Asks for the bearer token. With none, only loopback names are served, which keeps out web pages that rebind DNS. */
export function protect(token: string | undefined, handler: Handler): Handler {
  return (request) => {
    const { authorization = '', host = 'localhost' } = request.headers;
    if (token === undefined) {
      if (!isLoopback(host.replace(/:\d+$/, '')))
        throw new HttpError(403, 'without a token, only localhost is served');
    } else {
      const given = /^Bearer +(.*)$/i.exec(authorization)?.[1] ?? '';
      if (!timingSafeEqual(Buffer.from(digest(given)), Buffer.from(digest(token)))) {
        throw new HttpError(401, 'a valid bearer token is needed', { 'www-authenticate': 'Bearer' });
      }
    }
    return handler(request);
  };
}
