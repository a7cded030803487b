import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parsePipeline } from '../../src/api/validate.js';
import { startEmbeddingServer } from '../rig/embedding-server.js';

/** A resource under a name of its own, so that tests share servers and nothing else. */
export function buildResource(spec = {}, name = `p${randomBytes(5).toString('hex')}`) {
  return {
    apiVersion: 'rag-operator.dev/v1alpha1',
    kind: 'RagPipeline',
    metadata: { name },
    spec: { embedding: { provider: 'none' }, ...spec },
  };
}

export const buildPipeline = (spec = {}) => parsePipeline(buildResource(spec));

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rag-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The stand-in for Mistral, and the `spec.embedding` that uses it. */
export async function mistral(options = {}) {
  const server = await startEmbeddingServer(options);
  onTestFinished(server.stop);
  return Object.assign(server, { embedding: { provider: 'mistral', baseUrl: server.url } });
}

export function recordingLog() {
  const lines: string[] = [];
  const write = (fields, message) => void lines.push(`${message} ${JSON.stringify(fields)}`);
  return { lines, info: write, warn: write, error: write };
}
