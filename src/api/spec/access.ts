import { z } from 'zod';
import { address, columnName, secretKeyRef } from './fields.js';

export const PUBLIC_KEY_ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
] as const;

const text = z.string().min(1).max(2048);

const origin = z
  .string()
  .max(256)
  .regex(
    /^https?:\/\/[^\s/@?#*A-Z]+$/,
    'must be a scheme and a host in lower case, as in https://shop.example, with no path',
  );

const networkPolicy = z.strictObject({
  from: z
    .array(z.record(z.string(), z.unknown()))
    .max(64)
    .describe('The NetworkPolicy peers that may reach the pods. With none, nothing in the cluster may.'),
});

const fields = z.strictObject({
  issuer: text
    .optional()
    .describe('The "iss" of the JWTs that are accepted. With it, audience and claims are required.'),
  audience: text.optional().describe('The "aud" that a token must have.'),
  jwksUrl: address('https', 'http').optional().describe("Where the issuer's public keys are."),
  secretRef: secretKeyRef('secret')
    .optional()
    .describe('In place of jwksUrl, the Secret with the key for HS256.'),
  algorithms: z
    .array(z.enum(PUBLIC_KEY_ALGORITHMS))
    .min(1)
    .optional()
    .describe('With jwksUrl, those that a token may be signed with. By default, all.'),
  claims: z
    .record(columnName, text)
    .optional()
    .describe(
      'Maps metadata columns to claims. A token sees a document only if each such pair shares a value.',
    ),
  requestsPerMinute: z
    .int()
    .min(1)
    .optional()
    .describe("The most requests that each pod takes of one token's subject."),
  allowedOrigins: z
    .array(origin)
    .max(64)
    .optional()
    .describe('The sites whose pages may call the API from a browser.'),
  networkPolicy: networkPolicy
    .optional()
    .describe('Has the operator make a NetworkPolicy for the runtime pods.'),
});

export const accessSchema = fields.superRefine((spec, context) => {
  const refuse = (field: keyof typeof spec, message: string): void =>
    context.addIssue({ code: 'custom', path: [field], message, input: null });
  if (spec.issuer === undefined) {
    for (const field of [
      'audience',
      'jwksUrl',
      'secretRef',
      'algorithms',
      'claims',
      'requestsPerMinute',
    ] as const)
      if (spec[field] !== undefined) refuse(field, 'does nothing without issuer');
    return;
  }
  if (spec.audience === undefined) refuse('audience', 'is required with issuer');
  if (spec.claims === undefined)
    refuse('claims', 'is required with issuer; write {} if every token may see every document');
  if (spec.jwksUrl !== undefined && !URL.canParse(spec.jwksUrl)) refuse('jwksUrl', 'is not an address');
  if (spec.jwksUrl !== undefined && spec.secretRef) refuse('secretRef', 'cannot be set with jwksUrl');
  if (spec.jwksUrl === undefined && spec.algorithms) refuse('algorithms', 'does nothing without jwksUrl');
});

export type AccessSpec = z.output<typeof accessSchema>;
