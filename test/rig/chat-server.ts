// A stand-in for the streamed chat completions of Mistral and of OpenAI, as their manuals describe them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { API_KEY } from './embedding-server.js';

export const CHAT_TOKENS = 150;

/** The `data` of each event of a whole answer. */
export function buildEvents(provider: string, pieces: unknown[], finishReason = 'stop') {
  const usage = { prompt_tokens: CHAT_TOKENS - 20, completion_tokens: 20, total_tokens: CHAT_TOKENS };
  const chunk = (choices, more = {}) =>
    JSON.stringify({
      id: 'c1',
      object: 'chat.completion.chunk',
      created: 1,
      model: 'chat',
      choices,
      ...more,
    });
  const choice = (delta, finish_reason = null) => [{ index: 0, delta, finish_reason }];
  return [
    chunk(choice({ role: 'assistant', content: '' })),
    ...pieces.map((content) => chunk(choice({ content }))),
    // Mistral gives the usage with the last choice, and OpenAI in a chunk that has none.
    ...(provider === 'mistral'
      ? [chunk(choice({ content: '' }, finishReason), { usage })]
      : [chunk(choice({}, finishReason)), chunk([], { usage })]),
    '[DONE]',
  ];
}

/**
 * `reply` is what the next requests get: `events`, and then `hang` or `reset` in place of an end; or else a `status`
 * and a `body`. `open` counts the requests whose connection has not closed.
 */
export async function startChatServer(provider: string) {
  const state = { requests: [], open: 0, reply: { events: buildEvents(provider, ['It is so [1].']) } };
  const server = createServer(async (request, response) => {
    state.requests.push(await json(request));
    state.open++;
    response.on('close', () => state.open--);
    const refusal =
      request.url !== '/v1/chat/completions'
        ? { status: 404, body: { detail: 'Not Found' } }
        : request.headers.authorization !== `Bearer ${API_KEY}` && {
            status: 401,
            body: { detail: 'Unauthorized' },
          };
    const { status, body, headers, events, end } = refusal || state.reply;
    if (status)
      return response
        .writeHead(status, { 'content-type': 'application/json', ...headers })
        .end(JSON.stringify(body));
    response.writeHead(200, { 'content-type': 'text/event-stream; charset=utf-8' });
    const bytes = Buffer.from(`: keep-alive\n\n${events.map((data) => `data: ${data}\n\n`).join('')}`);
    // In pieces that end within events and within characters.
    for (let at = 0; at < bytes.length; at += 61)
      await new Promise((resolve) => response.write(bytes.subarray(at, at + 61), resolve));
    if (end === 'reset') response.destroy();
    else if (end !== 'hang') response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(state, {
    url: `http://127.0.0.1:${server.address().port}`,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  });
}
