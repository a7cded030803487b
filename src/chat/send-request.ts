import { readSecretValues } from '../api/environment.js';
import { createFetch, explainFetchError } from '../embedding/providers/http/create-fetch.js';
import { readServerMessage } from '../embedding/providers/http/status-errors.js';
import { type ChatClientOptions, ChatError } from './chat-model.js';

/** No answer within a token limit takes more. A stream with no end of line would otherwise fill the memory. */
const MAX_STREAM_BYTES = 32 * 2 ** 20;
const MAX_ERROR_BYTES = 10_000;

/** What both providers' clients send through, so that their failures read alike. */
export function createSender(env: NodeJS.ProcessEnv, apiKey: string | undefined): ChatClientOptions['send'] {
  const send = createFetch(env);
  return async (url, init) => {
    // A redirect could take the key and the rows elsewhere.
    const response = await send(url, { ...init, redirect: 'manual' }).catch((error: unknown) => {
      init.signal?.throwIfAborted();
      throw new ChatError(
        'the chat model cannot be reached',
        false,
        explainFetchError(error, url, env).reason,
      );
    });
    const { status, headers, body } = response;
    if (status === 200 && headers.get('content-type')?.startsWith('text/event-stream'))
      return new Response(body?.pipeThrough(limitBytes()), { status, headers: [...headers] });
    const start = await readStart(body);
    // A success that is no stream may hold an answer, which is not to be shown unchecked.
    const said = status < 400 ? '' : readServerMessage(start, [apiKey, ...readSecretValues(env)]);
    throw new ChatError(
      `the chat model answered ${status}: ${explainStatus(status, apiKey)}`,
      status === 200,
      said,
    );
  };
}

function explainStatus(status: number, apiKey: string | undefined): string {
  if (status === 401 || status === 403)
    return apiKey === undefined
      ? 'the API key is missing; check spec.answering.apiKeySecretRef'
      : 'the API key is wrong or lacks access';
  if (status === 402 || status === 429) return 'a rate limit or a quota is reached';
  if (status >= 500) return 'it is failing';
  if ([400, 413, 422].includes(status))
    return 'it refuses the request; check spec.answering.model, contextTokens and maxTokens';
  return `${status < 400 ? 'that is no stream of events; ' : ''}check spec.answering.baseUrl and spec.answering.model`;
}

async function readStart(body: ReadableStream<Uint8Array> | null): Promise<string> {
  let start = Buffer.alloc(0);
  for await (const bytes of body ?? [])
    if ((start = Buffer.concat([start, bytes])).length >= MAX_ERROR_BYTES) break;
  return start.toString();
}

function limitBytes(): TransformStream<Uint8Array, Uint8Array> {
  let total = 0;
  return new TransformStream({
    transform(bytes, controller) {
      if ((total += bytes.length) > MAX_STREAM_BYTES)
        throw new ChatError("the chat model's stream has no end", true);
      controller.enqueue(bytes);
    },
  });
}
