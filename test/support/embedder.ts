import { buildRecipe } from '../../src/api/recipe.js';
import { EmbedderPool } from '../../src/embedding/embedder-pool.js';
import { API_KEY } from '../rig/embedding-server.js';
import { buildPipeline, recordingLog } from './pipeline.js';

/** The embedder that a `spec.embedding` makes. */
export async function embedderFor(embedding, env = {}) {
  const { spec } = buildPipeline({ embedding });
  const [own, log] = [buildRecipe(spec).embedding, recordingLog()];
  const embedders = new EmbedderPool({
    spec: spec.embedding,
    own,
    joinUpTo: 64,
    env: { MISTRAL_API_KEY: API_KEY, OPENAI_API_KEY: API_KEY, ...env },
    log,
    events: () => ({ request() {}, outage() {} }),
  });
  return { embedder: await embedders.get(own), embedders, own, log };
}

export const numberedTexts = (count: number, word = 'text') =>
  Array.from({ length: count }, (_, n) => `${word} number ${n}`);

export const listKinds = (results) => [...new Set(results.map(({ kind }) => kind))];
