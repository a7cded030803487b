import { z } from 'zod';
import { API_KEY_VARIABLES, ENV, getApiKeyVariable, trimSecret } from '../api/environment.js';
import { isSameModel, type ModelRecipe } from '../api/recipe.js';
import { DEFAULT_MODELS } from '../api/spec/embedding.js';
import { type Endpoint, endpointSchema, toEndpoint, toEndpointKey } from '../api/spec/embedding-endpoints.js';
import { shorten, UserError } from '../common/errors.js';
import type { Credential } from './providers/provider.js';

export interface ModelAccess extends Credential {
  recipe: ModelRecipe;
  /** Why no request may be made. */
  refusal?: string;
}

interface Trust {
  /** The store is a folder, which only its user writes. A server is shared with other pipelines. */
  trustStore?: boolean;
  /** The manifest's `spec.embedding.formerEndpoints`. */
  former?: Endpoint[];
}

type AllowedEndpoint = Endpoint | ModelRecipe;

type KeySource = Pick<ModelRecipe, 'provider' | 'apiKeySecretRef'>;

/** The bare API key, without any "Bearer " that it was stored with. */
export function readApiKey(env: NodeJS.ProcessEnv, source: KeySource): string | undefined {
  return readCredential(env, source).apiKey;
}

/** From the Secret's own variable, which is all that the operator's pods have, else from the provider's. */
function readCredential(env: NodeJS.ProcessEnv, { provider, apiKeySecretRef: ref }: KeySource): Credential {
  const named = ref && env[getApiKeyVariable(ref)];
  const value = trimSecret((named ?? env[API_KEY_VARIABLES[provider] ?? ''])?.trim());
  const apiKey = value?.replace(/^bearer /i, '');
  return apiKey === value ? { apiKey } : { apiKey, isBearerToken: true };
}

/**
 * Where this process calls a generation's model, and with which key. `own` is the model of its manifest.
 * A recipe from a shared store only chooses among the endpoints that the manifest names, or has named.
 */
export function resolveModelAccess(
  stored: ModelRecipe,
  own: ModelRecipe = stored,
  env: NodeJS.ProcessEnv,
  { trustStore = false, former = [] }: Trust = {},
): ModelAccess {
  const named: AllowedEndpoint[] = [own, ...former, ...readFormerEndpoints(env)];
  const resolveWith = (endpoint: AllowedEndpoint): ModelAccess => ({
    recipe: { ...stored, baseUrl: endpoint.baseUrl, apiKeySecretRef: endpoint.apiKeySecretRef },
    ...readCredential(env, endpoint),
  });
  const allowed = trustStore || isAllowedEndpoint(stored, named);
  // A pod from before an edit of the address or the Secret goes on with those that it has.
  const lacksKey = !readApiKey(env, stored) && readApiKey(env, own) !== undefined;
  // No one else declares an edit in a folder, so there the manifest is never the older of the two.
  if (isSameModel(stored, own) && (!allowed || lacksKey || trustStore)) return resolveWith(own);
  if (allowed) {
    const access = resolveWith(stored);
    // The provider's one variable now holds the key for the manifest's server, which a former server must not get.
    const ownKey = access.apiKey === readApiKey(env, own) && readOrigin(stored) !== readOrigin(own);
    const withheld = ownKey && stored.provider === own.provider && !isAllowedEndpoint(stored, named);
    return withheld ? { recipe: access.recipe } : access;
  }

  const atAddress = named.filter((one) => toAddressKey(one) === toAddressKey(stored));
  // The provider's own variable belongs to no Secret, so it serves whichever one a generation names.
  const general = readApiKey(env, { provider: stored.provider });
  const sharing = general && atAddress.find((one) => readApiKey(env, one) === general);
  if (sharing) return resolveWith(sharing);
  const refusal = explainRefusedEndpoint(stored);
  return { recipe: stored, refusal: atAddress.length > 0 ? `the API key is missing: ${refusal}` : refusal };
}

/** The default local model is always allowed: it is part of the product, and sends nothing anywhere. */
export function isAllowedEndpoint(stored: ModelRecipe, named: AllowedEndpoint[]): boolean {
  const harmless: AllowedEndpoint[] = [
    { provider: 'none', model: DEFAULT_MODELS.none },
    { provider: 'local', model: DEFAULT_MODELS.local },
  ];
  return [...harmless, ...named].some((one) => toEndpointKey(one) === toEndpointKey(stored));
}

/** The cause and the fix. It quotes only an endpoint that a manifest could hold, since anyone may have written it. */
export function explainRefusedEndpoint(stored: ModelRecipe): string {
  const endpoint = endpointSchema.safeParse(toEndpoint(stored)).data;
  const quoted = JSON.stringify(endpoint ?? {}).replace(/[^ -~]/g, (unit) => {
    return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
  const tampered =
    'someone else has written to the store, so give this pipeline a database and a user of its own';
  return endpoint
    ? `the store names the endpoint ${shorten(quoted, 400)}, which the manifest is not known to have named, so nothing is sent there. If it is yours, add it to spec.embedding.formerEndpoints; if not, ${tampered}`
    : `the store names an endpoint that no manifest can name, so nothing is sent there; ${tampered}`;
}

function readOrigin({ baseUrl }: ModelRecipe): string | undefined {
  return baseUrl !== undefined && URL.canParse(baseUrl) ? new URL(baseUrl).origin : baseUrl;
}

function toAddressKey(model: AllowedEndpoint): string {
  return toEndpointKey({ ...model, apiKeySecretRef: undefined });
}

/** What the operator has on record of earlier manifests. */
function readFormerEndpoints(env: NodeJS.ProcessEnv): Endpoint[] {
  try {
    return z.array(endpointSchema).parse(JSON.parse(env[ENV.formerEndpoints] ?? '[]'));
  } catch {
    throw new UserError(
      `${ENV.formerEndpoints} is the operator's; unset it, and use spec.embedding.formerEndpoints`,
    );
  }
}
