import {
  createRemoteJWKSet,
  customFetch,
  errors,
  type JWTPayload,
  jwtVerify,
  type JWTVerifyGetKey,
} from 'jose';
import { ENV, trimSecret } from '../../api/environment.js';
import { type AccessSpec, PUBLIC_KEY_ALGORITHMS } from '../../api/spec/access.js';
import { describeError, UserError } from '../../common/errors.js';
import { HttpError } from '../../common/http/errors.js';
import type { Logger } from '../../common/log.js';
import { createFetch, explainFetchError } from '../../embedding/providers/http/create-fetch.js';

/** HS256 is no stronger than its key, and RFC 7518 asks for 256 bits. */
const MIN_SECRET_BYTES = 32;
const CLOCK_TOLERANCE_SECONDS = 5;

/** Resolves to a token's claims, or to why it is not valid. Throws HttpError while the issuer's keys cannot be had. */
export type VerifyToken = (token: string) => Promise<JWTPayload | string>;

/** Throws UserError if there is no key to verify by. */
export function createTokenVerifier(spec: AccessSpec, env: NodeJS.ProcessEnv, log: Logger): VerifyToken {
  const { issuer, audience, jwksUrl, algorithms = [...PUBLIC_KEY_ALGORITHMS] } = spec;
  const getKey = jwksUrl === undefined ? readSecret(env) : followKeySet(new URL(jwksUrl), env, log);
  const options = {
    issuer,
    audience,
    algorithms: jwksUrl === undefined ? ['HS256'] : algorithms,
    requiredClaims: ['exp'],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };
  return async (token) => {
    try {
      return (await jwtVerify(token, getKey, options)).payload;
    } catch (error) {
      if (error instanceof HttpError) throw error;
      return explainRefusal(error);
    }
  };
}

function readSecret(env: NodeJS.ProcessEnv): JWTVerifyGetKey {
  const secret = Buffer.from(trimSecret(env[ENV.jwtSecret]) ?? '');
  if (secret.length >= MIN_SECRET_BYTES) return () => secret;
  throw new UserError(
    `spec.access needs a jwksUrl, or a key of at least ${MIN_SECRET_BYTES} bytes in its secretRef or, without a cluster, in ${ENV.jwtSecret}`,
  );
}

/** The keys are fetched again after ten minutes, and for an unknown "kid" at most every 30 seconds. */
function followKeySet(url: URL, env: NodeJS.ProcessEnv, log: Logger): JWTVerifyGetKey {
  const send = createFetch(env);
  const keys = createRemoteJWKSet(url, { [customFetch]: (address, init) => send(new URL(address), init) });
  let logged = '';
  return async (header, token) => {
    try {
      return await keys(header, token);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys)
        throw error;
      // The caller is not yet known, so only the log gets the cause.
      const { reason } = explainFetchError(error, url, env);
      if (reason !== logged)
        log.warn({}, `the keys at spec.access.jwksUrl cannot be read: ${(logged = reason)}`);
      throw new HttpError(503, "the issuer's keys cannot be read; the pod's log says why");
    }
  };
}

/** In our own words, since a library's message may quote the token. */
function explainRefusal(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'it has expired';
  if (error instanceof errors.JWTClaimValidationFailed)
    return `its "${error.claim}" is ${error.reason === 'missing' ? 'missing' : 'not accepted'}`;
  if (error instanceof errors.JOSEAlgNotAllowed) return 'its algorithm is not allowed';
  if (error instanceof errors.JWKSNoMatchingKey) return 'the issuer has no such key';
  if (error instanceof errors.JWKSMultipleMatchingKeys) return 'it needs a "kid" to choose among the keys';
  if (error instanceof errors.JWSSignatureVerificationFailed) return 'its signature is wrong';
  return error instanceof errors.JOSEError
    ? 'it is no JWT'
    : `its key cannot be used: ${describeError(error)}`;
}
