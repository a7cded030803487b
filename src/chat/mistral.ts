import { MistralCore } from '@mistralai/mistralai/core.js';
import { chatStream } from '@mistralai/mistralai/funcs/chatStream.js';
import { HTTPClient } from '@mistralai/mistralai/lib/http.js';
import type { ChatClient, ChatClientOptions } from './chat-model.js';

export function createMistralClient({
  model,
  maxTokens,
  baseUrl,
  apiKey = '',
  send,
}: ChatClientOptions): ChatClient {
  const base = baseUrl === undefined ? undefined : new URL(baseUrl);
  const serverURL = base && base.origin + base.pathname.replace(/(\/v1)?\/*$/, '');
  return async function* (messages, signal) {
    // The signal goes straight to fetch, since a Request that the SDK has copied loses it at a garbage collection.
    const httpClient = new HTTPClient({
      async fetcher(input) {
        const request = input as Request;
        const url = Object.assign(new URL(request.url), { search: base?.search ?? '', hash: '' });
        return send(url, {
          method: 'POST',
          headers: [...request.headers],
          body: await request.text(),
          signal,
        });
      },
    });
    const client = new MistralCore({ apiKey, serverURL, httpClient });
    const result = await chatStream(client, { model, messages, maxTokens }, { signal });
    if (!result.ok) throw result.error;
    for await (const { data } of result.value) {
      const [choice] = data.choices;
      const content = choice?.delta.content ?? '';
      // A reasoning model's thoughts come as chunks of another type.
      const text =
        typeof content === 'string'
          ? content
          : content.map((chunk) => (chunk.type === 'text' ? chunk.text : '')).join('');
      yield { text, finishReason: choice?.finishReason ?? undefined, totalTokens: data.usage?.totalTokens };
    }
  };
}
