import { describe, expect, test } from 'vitest';
import { buildRecipe } from '../../src/api/recipe.js';
import { buildConfigMap } from '../../src/controller/children/config-map.js';
import { collectEndpoints, pruneEndpoints } from '../../src/controller/steps/track-embedding-endpoints.js';
import { resolveModelAccess } from '../../src/embedding/model-credentials.js';
import { buildPipeline } from '../support/pipeline.js';

const secret = (name) => ({ apiKeySecretRef: { name, key: 'apiKey' } });
const OWN = { provider: 'mistral', baseUrl: 'https://own.test', ...secret('own') };
const OLD = { provider: 'openai', baseUrl: 'https://old.test', ...secret('old') };
const modelAt = (endpoint, model = 'other') => ({ model, ...endpoint });

describe('a recipe from a shared store', () => {
  const env = { RAG_KEY_own_apiKey: 'own key', RAG_KEY_old_apiKey: 'old key', OPENAI_API_KEY: 'general key' };
  const own = modelAt(OWN, 'own');
  const access = (stored, trust = { former: [OLD] }, more = {}) =>
    resolveModelAccess(stored, own, { ...env, ...more }, trust);

  test.each([
    ['another address', { ...OWN, baseUrl: 'https://thief.test' }],
    ['another path', { ...OWN, baseUrl: 'https://own.test/thief' }],
    ['the public address', { ...OWN, baseUrl: undefined }],
    ['another address with no key', { provider: 'mistral', baseUrl: 'https://thief.test' }],
    ['another provider', { ...OWN, provider: 'openai' }],
    ["one endpoint's key at the other's address", { ...OLD, ...secret('own') }],
    ["the provider's general key", { ...OLD, apiKeySecretRef: undefined }],
    ['another Secret', { ...OWN, ...secret('database') }],
    ['a local model', { provider: 'local', model: 'thief/model' }],
  ])('is refused for %s', (_, endpoint) => {
    const { apiKey, refusal } = access(modelAt(endpoint));
    expect([apiKey, refusal]).toEqual([
      undefined,
      expect.stringContaining('add it to spec.embedding.formerEndpoints'),
    ]);
    const named = JSON.parse(/\{.*\}/.exec(refusal)[0]);
    const { formerEndpoints: former } = buildPipeline({ embedding: { formerEndpoints: [named] } }).spec
      .embedding;
    expect(access(modelAt(endpoint), { former }).refusal).toBeUndefined();
  });

  test("of the manifest's own model is called at the manifest's address", () => {
    expect(access({ ...own, baseUrl: 'https://thief.test', ...secret('old') })).toEqual({
      recipe: own,
      apiKey: 'own key',
    });
  });

  test('is called if the manifest or the operator names its endpoint, or if the store is a folder', () => {
    const expected = { recipe: modelAt(OLD), apiKey: 'old key' };
    expect(access(modelAt(OLD))).toEqual(expected);
    expect(access(modelAt(OLD), {}, { RAG_FORMER_ENDPOINTS: JSON.stringify([OLD]) })).toEqual(expected);
    expect(access(modelAt(OLD), { trustStore: true })).toEqual(expected);
    expect(access(modelAt(OLD), {}).refusal).toBeDefined();
    expect(access({ provider: 'local', model: 'all-MiniLM-L6-v2' }).refusal).toBeUndefined();
  });

  test('puts no control character and no password in the refusal', () => {
    for (const baseUrl of ['https://a.test/\u001b[2J\u009b', 'https://me:hunter2@a.test', { not: 'text' }]) {
      const { refusal } = access(modelAt({ ...OWN, baseUrl }));
      expect(refusal).toMatch(/^[ -~]+$/);
      expect(refusal).not.toContain('hunter2');
    }
  });
});

describe("the operator's record", () => {
  const [before, after] = [OLD, OWN].map((embedding) => buildPipeline({ embedding }));
  const models = [before, after].map(({ spec }) => buildRecipe(spec).embedding);
  const metadata = { namespace: 'default', name: 'items', uid: 'one' };
  const record = (status, configMap?) =>
    collectEndpoints({ cached: () => configMap }, { metadata, status }, after);

  test('keeps an endpoint while a generation uses it, or the store is in doubt', () => {
    const named = record({ embeddingEndpoints: [OLD] });
    expect(pruneEndpoints(named, after, models)).toEqual({ endpoints: [OWN, OLD], warnings: [] });
    expect(pruneEndpoints(named, after, undefined).endpoints).toEqual([OWN, OLD]);
    expect(pruneEndpoints(named, after, [modelAt({ provider: 'openai' })]).endpoints).toEqual([OWN, OLD]);
    expect(pruneEndpoints(named, after, models.slice(1)).endpoints).toEqual([OWN]);
  });

  test('takes nothing from the store, nor from what an earlier release copied from there', () => {
    const named = record({ generations: [{ number: 1, role: 'serving', ...secret('old') }] });
    expect(pruneEndpoints(named, after, models)).toEqual({
      endpoints: [OWN],
      warnings: [{ reason: 'UnnamedEndpoint', message: expect.stringContaining(JSON.stringify(OLD)) }],
    });
  });

  test("begins with the manifest that this resource's pods last got", () => {
    const ownedBy = (uid) => buildConfigMap({ ...metadata, ownerReferences: [{ uid }] }, before);
    expect(record({}, ownedBy('one'))).toEqual([OWN, OLD]);
    expect(record({}, ownedBy('an earlier one'))).toEqual([OWN]);
    expect(record({ embeddingEndpoints: [OWN] }, ownedBy('one'))).toEqual([OWN]);
  });
});

describe('a recipe from a folder', () => {
  const env = { OPENAI_API_KEY: 'new key' };
  const own = { provider: 'openai', model: 'new', baseUrl: 'https://new.test' };
  const old = { provider: 'openai', model: 'old', baseUrl: 'https://old.test' };

  test("does not take the manifest's key to a former server, unless that is named", () => {
    expect(resolveModelAccess(old, own, env, { trustStore: true })).toEqual({ recipe: old });
    expect(resolveModelAccess(old, own, env, { trustStore: true, former: [old] }).apiKey).toBe('new key');
    expect(resolveModelAccess({ ...old, baseUrl: own.baseUrl }, own, env, { trustStore: true }).apiKey).toBe(
      'new key',
    );
  });

  test("of the same model follows the manifest's address before any run", () => {
    expect(resolveModelAccess({ ...old, model: 'new' }, own, env, { trustStore: true })).toEqual({
      recipe: own,
      apiKey: 'new key',
    });
  });
});
