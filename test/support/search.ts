import { onTestFinished } from 'vitest';
import { serve } from '../../src/server/serve.js';
import { plain } from './messages.js';
import { mistral, buildPipeline } from './pipeline.js';
import { preparedRuntime, search, take } from './runtime.js';

/** A runtime that has indexed the rows' `text`, with its stand-in provider. */
export async function indexed(rows, { metadata = [], labels = {}, env = {}, ...spec } = {}) {
  const provider = await mistral({ dimension: 256 });
  const document = { template: '{{text}}', metadata, ...labels };
  const runtime = await preparedRuntime(
    buildPipeline({ source: { format: 'json' }, document, embedding: provider.embedding, ...spec }),
    { env },
  );
  await take(runtime, rows.map(plain));
  return Object.assign(runtime, { provider });
}

/** A runtime without vectors, whose rows are the texts, with their places as ids. */
export const indexedTexts = (texts: string[], spec = {}) =>
  indexed(
    texts.map((text, id) => ({ id, text })),
    { embedding: { provider: 'none' }, ...spec },
  );

/** What the first hit highlights. */
export async function marked(runtime, question: string, options = {}) {
  const [{ text, highlights }] = await search(runtime, question, { highlight: true, ...options });
  return highlights.map(({ start, end }) => Array.from(text).slice(start, end).join(''));
}

/** Serves the API. `call` gives the JSON answer, with the HTTP status as `code`. */
export async function served(runtime, options = {}) {
  const listener = await serve(runtime, { host: '127.0.0.1', port: 0, ...options });
  onTestFinished(listener.close);
  const url = `http://127.0.0.1:${listener.port}`;
  async function call(method: string, path: string, body?, headers = {}) {
    const response = await fetch(url + path, {
      method,
      headers,
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { code: response.status, ...(await response.json()) };
  }
  return { url, call, post: (body, headers = {}) => call('POST', '/v1/search', body, headers) };
}
