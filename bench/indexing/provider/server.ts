// Mistral's embeddings endpoint, as a process of its own that costs little CPU. Arguments: port, latency in ms.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { mistralError } from '../../../test/rig/embedding-server.js';
import { pickVectorPieces } from './vectors.js';

const LIMITS = { inputs: 256, tokensEach: 8192, tokens: 48_000 };
const [port, latencyMs] = process.argv.slice(2).map(Number);
const used = { requests: 0, tokens: 0 };

const refusal = (message: string, code?: string) => [
  400,
  JSON.stringify(mistralError(400, message, code).body),
];

function answer({ model, input }) {
  const counts = input.map((text) => Math.ceil(Buffer.byteLength(text) / 4));
  const tokens = counts.reduce((sum, count) => sum + count, 0);
  const tooLong = counts.findIndex((count) => count > LIMITS.tokensEach);
  if (tooLong >= 0) return refusal(`Input id ${tooLong} has too many tokens.`);
  if (input.length > LIMITS.inputs || tokens > LIMITS.tokens)
    return refusal('Too many tokens overall.', '3210');

  used.requests++;
  used.tokens += tokens;
  const usage = JSON.stringify({ prompt_tokens: tokens, total_tokens: tokens, completion_tokens: 0 });
  const parts = [Buffer.from(`{"id":"e${used.requests}","object":"list","data":[`)];
  for (const [index, text] of input.entries()) {
    const opening = Buffer.from(`${index > 0 ? ',' : ''}{"object":"embedding","embedding":[`);
    parts.push(opening, ...pickVectorPieces(text), Buffer.from(`],"index":${index}}`));
  }
  parts.push(Buffer.from(`],"model":${JSON.stringify(model)},"usage":${usage}}`));
  return [200, Buffer.concat(parts)];
}

createServer({ keepAliveTimeout: 600_000 }, async (request, response) => {
  if (request.url === '/usage') return response.end(JSON.stringify(used));
  const due = latencyMs > 0 && sleep(latencyMs);
  const asked = await json(request).catch(() => undefined);
  if (!asked) return response.destroy();
  const [status, body] = answer(asked);
  await due;
  response.writeHead(status, { 'content-type': 'application/json', 'content-length': body.length });
  response.end(body);
}).listen(port, '127.0.0.1');
