import { API_KEY_VARIABLES, ENV, trimSecret } from '../api/environment.js';
import type { AnsweringSpec } from '../api/spec/answering.js';
import { type ChatClient, ChatError } from './chat-model.js';
import { dropThoughts } from './drop-thoughts.js';
import { createSender } from './send-request.js';

/**
 * A client whose stream either ends with a finish reason or throws: ChatError, or the signal's reason.
 * The provider's code is loaded at the first request.
 */
export function createChatClient(spec: AnsweringSpec, env: NodeJS.ProcessEnv): ChatClient {
  const { provider, model, maxTokens, baseUrl, timeoutSeconds } = spec;
  const apiKey = trimSecret((env[ENV.answeringKey] ?? env[API_KEY_VARIABLES[provider] ?? ''])?.trim());
  const options = { model, maxTokens, baseUrl, apiKey, send: createSender(env, apiKey) };
  const load = async (): Promise<ChatClient> =>
    provider === 'mistral'
      ? (await import('./mistral.js')).createMistralClient(options)
      : (await import('./openai.js')).createOpenaiClient(options);

  return async function* (messages, signal) {
    if (apiKey === undefined && baseUrl === undefined)
      throw new ChatError(
        `the chat model's API key is missing; check spec.answering.apiKeySecretRef, or without a cluster set ${API_KEY_VARIABLES[provider] ?? ''}`,
        false,
      );
    if (/[^!-~]/.test(apiKey ?? ''))
      throw new ChatError("the chat model's API key has a character that no header can hold", false);
    const client = await load();
    signal.throwIfAborted();
    const request = new AbortController();
    const cancel = (): void => request.abort(signal.reason);
    signal.addEventListener('abort', cancel);
    const silence = setTimeout(
      () => request.abort(new ChatError(`the chat model was silent for ${timeoutSeconds} s`, true)),
      timeoutSeconds * 1000,
    );
    try {
      let finishReason: string | undefined;
      for await (const delta of dropThoughts(client(messages, request.signal))) {
        // Some servers give an empty reason with every piece.
        if (delta.finishReason) finishReason ??= delta.finishReason;
        yield delta;
        silence.refresh();
      }
      if (finishReason === undefined)
        throw new ChatError("the chat model's stream ended before its answer did", true);
      if (finishReason === 'error') throw new ChatError('the chat model failed in mid-answer', true);
    } catch (error) {
      throw request.signal.aborted ? request.signal.reason : toChatError(error);
    } finally {
      clearTimeout(silence);
      signal.removeEventListener('abort', cancel);
      request.abort();
    }
  };
}

/** The SDK wraps what its fetch throws. Any other message may quote the stream, so it is not passed on. */
function toChatError(error: unknown): ChatError {
  for (let cause = error; cause instanceof Error; cause = cause.cause)
    if (cause instanceof ChatError) return cause;
  return new ChatError("the chat model's stream broke off, or could not be read", true);
}
