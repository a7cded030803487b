import { onTestFinished } from 'vitest';
import { startChatServer } from '../rig/chat-server.js';

/** The stand-in for a chat model, and the `spec.answering` that uses it. */
export async function chatModel(provider = 'mistral', settings = {}) {
  const server = await startChatServer(provider);
  onTestFinished(server.stop);
  const readPrompt = () => JSON.parse(server.requests.at(-1).messages.at(-1).content);
  return Object.assign(server, {
    answering: { provider, model: 'chat', baseUrl: server.url, ...settings },
    readPrompt,
  });
}
