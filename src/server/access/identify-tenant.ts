import type { Counter } from 'prom-client';
import type { AccessSpec } from '../../api/spec/access.js';
import type { Filter } from '../../common/filters/operators.js';
import type { ValueObject } from '../../common/json.js';
import type { Logger } from '../../common/log.js';
import { SubjectLimiter } from './subject-limiter.js';
import { buildTenantFilter } from './tenant-filter.js';
import { createTokenVerifier } from './token-verifier.js';

/** Resolves to what a JWT may see, or to why it is not valid. Throws HttpError. */
export type IdentifyTenant = (token: string) => Promise<{ filter: Filter | undefined } | string>;

interface TenantParts {
  env: NodeJS.ProcessEnv;
  log: Logger;
  metrics: { tokenChecks: Counter<'outcome'> };
}

/** Throws UserError. */
export function createTenantIdentifier(spec: AccessSpec, { env, log, metrics }: TenantParts): IdentifyTenant {
  const verify = createTokenVerifier(spec, env, log);
  const limiter =
    spec.requestsPerMinute === undefined ? undefined : new SubjectLimiter(spec.requestsPerMinute);
  return async (token) => {
    let outcome = 'unavailable';
    try {
      const claims = await verify(token);
      outcome = 'refused';
      if (typeof claims === 'string') return claims;
      const filter = buildTenantFilter(spec.claims ?? {}, claims as ValueObject);
      outcome = 'limited';
      // Tokens that name no subject share a limit if they see the same documents.
      limiter?.take(JSON.stringify(claims.sub ?? filter ?? null));
      outcome = 'accepted';
      return { filter };
    } finally {
      metrics.tokenChecks.inc({ outcome });
    }
  };
}
