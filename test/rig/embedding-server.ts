import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

export const API_KEY = 'test-api-key-5f3a';

/** Texts that share words get near vectors. */
export function toVector(text: string, dimension: number) {
  const vector = new Array(dimension).fill(0.001);
  for (const word of text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []) {
    vector[createHash('md5').update(word).digest().readUInt16BE() % dimension] += 1;
  }
  const length = Math.hypot(...vector);
  return vector.map((number) => number / length);
}

export function mistralError(status: number, message: string, code: string | null = null, headers = {}) {
  return {
    status,
    headers,
    body: { object: 'error', message, type: 'invalid_request_error', param: null, code },
  };
}

const countStandInTokens = (text: string) => Math.ceil(Buffer.byteLength(text) / 4);

/**
 * Stands in for Mistral's embeddings endpoint, limits and errors included, and so for an OpenAI-compatible one.
 * A model whose name ends in a number has that many dimensions. `tokens` is all that was billed.
 * A `route` with an api-version takes its key as Azure OpenAI does.
 * `fault` may return another reply, or 'hang'. `texts` lists all that were embedded, except probes.
 */
export async function startEmbeddingServer({
  host = '127.0.0.1',
  dimension = 64,
  maxInputs = 256,
  maxTokens = 16_384,
  route = '/v1/embeddings',
} = {}) {
  const state = { requests: [], texts: [] as string[], tokens: 0, fault: undefined };

  function answer(request, body) {
    if (request.url !== route) return { status: 404, body: { detail: 'Not Found' } };
    const { authorization, 'api-key': azureKey } = request.headers;
    if (route.includes('api-version') ? azureKey !== API_KEY : authorization !== `Bearer ${API_KEY}`)
      return { status: 401, body: { detail: 'Unauthorized' } };
    const { model, input } = body;
    const asked = body.output_dimension ?? body.dimensions;
    if (model.startsWith('unknown')) return mistralError(400, `Invalid model: ${model}`, '1500');
    if (asked && model === 'mistral-embed')
      return mistralError(400, 'This model does not support output_dimension.', '3051');
    const tooLong = input.findIndex((text) => countStandInTokens(text) > 8192);
    if (tooLong >= 0)
      return mistralError(400, `Input id ${tooLong} has too many tokens, exceeding max 8192 tokens.`);
    const tokens = input.reduce((sum, text) => sum + countStandInTokens(text), 0);
    if (input.length > maxInputs || tokens > maxTokens)
      return mistralError(400, 'Too many tokens overall.', '3210');

    const data = input.map((text, index) => ({
      object: 'embedding',
      index,
      embedding: toVector(text, asked ?? Number(/-(\d+)$/.exec(model)?.[1] ?? dimension)),
    }));
    return {
      status: 200,
      body: { id: 'e1', object: 'list', model, data, usage: { prompt_tokens: tokens, total_tokens: tokens } },
    };
  }

  const server = createServer(async (request, response) => {
    const body = await json(request).catch(() => undefined);
    if (!body) return response.destroy();
    state.requests.push({ ...body, at: Date.now() });
    const normal = answer(request, body);
    const reply = (await state.fault?.(body.input, normal, body.model)) ?? normal;
    if (reply === 'hang') return;
    if (reply.status === 200) state.texts.push(...body.input.filter((text) => text !== 'probe'));
    state.tokens += reply.body?.usage?.total_tokens ?? 0;
    response.writeHead(reply.status, { 'content-type': 'application/json', ...reply.headers });
    response.end(typeof reply.body === 'string' ? reply.body : JSON.stringify(reply.body));
  }).listen(0, host);
  await once(server, 'listening');

  return Object.assign(state, {
    url: `http://${host}:${server.address().port}`,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  });
}
