import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { readManifest } from '../../src/api/read-manifest.js';
import { buildRecipe } from '../../src/api/recipe.js';
import { parsePipeline } from '../../src/api/validate.js';
import { buildPipeline, buildResource, tempFolder } from '../support/pipeline.js';

describe('the schema', () => {
  test('gives every field a default', () => {
    const { spec } = parsePipeline({ ...buildResource(), spec: undefined });
    expect(spec.document.key).toEqual(['id']);
    expect(spec.deletionPolicy).toBe('Retain');
    expect(buildRecipe(spec)).toMatchObject({
      chunking: { maxTokens: 400, overlapTokens: 40 },
      embedding: { provider: 'mistral', model: 'mistral-embed' },
      vectorIndex: { distance: 'cosine', m: 12, efConstruction: 150 },
    });
  });

  test.each([
    [{ chunking: { maxToken: 5 } }, 'spec.chunking.maxToken: unknown field; did you mean "maxTokens"?'],
    [
      { source: { rabbitmq: { urlSecretRef: { name: 'a', kye: 'b' } } } },
      'spec.source.rabbitmq.urlSecretRef.kye: unknown field',
    ],
    [{ colour: 'red' }, 'spec.colour: unknown field; the fields here are description, source, document'],
    [{ embedding: { apiKeySecretRef: {} } }, 'spec.embedding.apiKeySecretRef.name: is required'],
    [{ embedding: { provider: 'cohere' } }, 'spec.embedding.provider: expected one of "mistral"'],
    [{ document: { types: { price: 'money' } } }, 'spec.document.types.price'],
    [{ document: { key: [] } }, 'spec.document.key'],
    [{ document: { template: '{{title' } }, 'spec.document.template: a "{{" has no closing'],
    [{ document: { template: '{{#if a}}' } }, 'no sections or filters'],
    [{ document: { template: 'title' } }, 'names no column'],
    [{ document: { template: '{{cost.net}}', exclude: ['Cost'] } }, 'spec.document.template: uses "cost"'],
    [{ chunking: { maxTokens: 50, overlapTokens: 40 } }, 'spec.chunking.overlapTokens'],
    [
      { source: { format: 'json', rabbitmq: { singleActiveConsumer: false } } },
      'set spec.source.versionColumn',
    ],
    [{ store: { fullText: { language: 'english); REMOVE TABLE x' } } }, 'spec.store.fullText.language'],
  ])('refuses %j', (spec, message) => {
    expect(() => buildPipeline(spec)).toThrow(message);
  });

  test('refuses credentials in an address without repeating them', () => {
    const parse = () => buildPipeline({ store: { surrealdb: { url: 'ws://root:hunter2@db:8000' } } });
    expect(parse).toThrow(/^(?!.*hunter2)spec.store.surrealdb.url: .*no credentials/);
  });
});

describe('a manifest file', () => {
  const resource = buildResource({ document: { template: 'Größe {{size}}' } }, 'sizes');
  const yaml = stringify(resource);
  function read(content, folder = tempFolder()) {
    writeFileSync(join(folder, 'p.yaml'), content);
    return readManifest(join(folder, 'p.yaml'));
  }

  test.each([
    ['a byte-order mark and CRLF', `\uFEFF${yaml.replaceAll('\n', '\r\n')}`],
    ['CR', yaml.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\uFEFF${yaml}`, 'utf16le')],
    ['JSON', JSON.stringify(resource, null, '\t')],
    ['other resources beside it', `kind: Secret\n---\n${yaml}---\n`],
    [
      "the server's own fields",
      stringify({ ...resource, metadata: { name: 'sizes', uid: 'u', generation: 2 }, status: {} }),
    ],
  ])('is read with %s', async (_, content) => {
    expect(await read(content)).toMatchObject({ spec: parsePipeline(resource).spec });
  });

  test.each([
    [Buffer.from(yaml, 'latin1'), /line \d+ is not UTF-8/],
    [`${yaml}---\n${yaml}`, /expected one RagPipeline, found 2/],
    ['', /found 0/],
    ['password: hunter2\n  b: [', /^(?![^]*hunter2).*line \d: not valid YAML/],
  ])('is refused with its cause (%#)', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  test("finds a local model's folder beside itself", async () => {
    const folder = tempFolder();
    mkdirSync(join(folder, 'models/mine'), { recursive: true });
    const { spec } = await read(
      stringify(buildResource({ embedding: { provider: 'local', model: 'models/mine' } })),
      folder,
    );
    expect(spec.embedding.model).toBe(join(folder, 'models/mine'));
  });
});
