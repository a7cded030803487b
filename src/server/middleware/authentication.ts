import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { digest } from '../../common/digest.js';
import { HttpError } from '../../common/http/errors.js';

export interface Tokens {
  /** For reading. With no token at all, loopback is served without one. */
  token?: string;
  /** For writing, and reading too. */
  writeToken?: string;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Throws HttpError unless the request has that right. */
export function authorize(
  { token, writeToken }: Tokens,
  right: 'read' | 'write',
  { headers }: IncomingMessage,
): void {
  const { authorization = '', host = 'localhost', origin } = headers;
  if (token === undefined && writeToken === undefined) {
    // These keep out web pages: those that rebind DNS, and those that post from their own site.
    if (!isLoopback(host.replace(/:\d+$/, '')))
      throw new HttpError(403, 'without a token, only localhost is served');
    if (origin !== undefined && origin !== `http://${host}`)
      throw new HttpError(403, "without a token, other sites' pages are not served");
    return;
  }
  const given = Buffer.from(digest(/^Bearer +(.*)$/i.exec(authorization)?.[1] ?? ''));
  const is = (known: string | undefined): boolean =>
    known !== undefined && timingSafeEqual(given, Buffer.from(digest(known)));
  if (is(writeToken)) return;
  if (!is(token))
    throw new HttpError(401, 'a valid bearer token is needed', { 'www-authenticate': 'Bearer' });
  if (right === 'write')
    throw new HttpError(
      403,
      "this token only reads; writes take the one in the pipeline's status.writeTokenSecret, or RAG_API_WRITE_TOKEN",
    );
}
