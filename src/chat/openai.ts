import { EventSourceParserStream } from 'eventsource-parser/stream';
import { z } from 'zod';
import { readServerMessage } from '../embedding/providers/http/status-errors.js';
import { toOpenaiUrl } from '../embedding/providers/openai.js';
import { type ChatClient, type ChatClientOptions, ChatError } from './chat-model.js';

const chunkSchema = z.object({
  choices: z
    .array(
      z.object({
        delta: z.object({ content: z.string().nullish() }).nullish(),
        finish_reason: z.string().nullish(),
      }),
    )
    .nullish(),
  usage: z.object({ total_tokens: z.number().nullish() }).nullish(),
  error: z.unknown().optional(),
});

export function createOpenaiClient({
  model,
  maxTokens,
  baseUrl,
  apiKey,
  send,
}: ChatClientOptions): ChatClient {
  const url = toOpenaiUrl(baseUrl, 'chat/completions');
  const isAzure = url.searchParams.has('api-version');
  const headers = {
    'content-type': 'application/json',
    accept: 'text/event-stream',
    ...(apiKey !== undefined && (isAzure ? { 'api-key': apiKey } : { authorization: `Bearer ${apiKey}` })),
  };
  // OpenAI's newer models refuse the old name of the limit, and other servers ignore the new one.
  const limit = url.hostname === 'api.openai.com' || isAzure ? 'max_completion_tokens' : 'max_tokens';
  return async function* (messages, signal) {
    const body = JSON.stringify({
      model,
      messages,
      [limit]: maxTokens,
      stream: true,
      stream_options: { include_usage: true },
    });
    const response = await send(url, { method: 'POST', headers, body, signal });
    const events = response.body
      ?.pipeThrough(new TextDecoderStream())
      .pipeThrough(new EventSourceParserStream());
    for await (const { data } of events ?? []) {
      if (data === '[DONE]') {
        // Some servers give no other sign of the end.
        yield { finishReason: 'done' };
        return;
      }
      const { choices, usage, error } = chunkSchema.parse(JSON.parse(data));
      if (error)
        throw new ChatError('the chat model failed in mid-answer', true, readServerMessage(data, [apiKey]));
      const [choice] = choices ?? [];
      yield {
        text: choice?.delta?.content ?? undefined,
        finishReason: choice?.finish_reason ?? undefined,
        totalTokens: usage?.total_tokens ?? undefined,
      };
    }
  };
}
