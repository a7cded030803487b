import { UserError } from '../common/errors.js';

export interface ChatMessage {
  role: 'system' | 'user' | 'assistant';
  content: string;
}

/** One event of a provider's stream. */
export interface ChatDelta {
  text?: string;
  /** Why the model stopped, as the provider says it. */
  finishReason?: string;
  /** All that the request has cost, prompt included. */
  totalTokens?: number;
}

/** Sends the request. It has no tools, and is never sent twice. Once `signal` aborts, its connection is closed. */
export type ChatClient = (messages: ChatMessage[], signal: AbortSignal) => AsyncGenerator<ChatDelta>;

export interface ChatClientOptions {
  model: string;
  maxTokens: number;
  baseUrl: string | undefined;
  apiKey: string | undefined;
  /** Throws ChatError unless the server answers with a stream of events. */
  send: (url: URL, init: RequestInit) => Promise<Response>;
}

/** The message names the cause, and holds no secret. */
export class ChatError extends UserError {
  /** `isCharged` if the provider may have worked on the request. `detail` may name the account or the network. */
  constructor(
    readonly summary: string,
    readonly isCharged: boolean,
    detail = '',
  ) {
    super(detail === '' ? summary : `${summary} (${detail})`);
  }
}
