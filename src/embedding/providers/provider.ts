import type { Tokenizer } from '../tokenizer.js';

export interface ProviderResponse {
  /** In the order of the texts. Unchecked: it is whatever the provider sent. */
  vectors: unknown[];
  tokens: number;
}

export interface Credential {
  /** Bare, so that it is redacted wherever a server quotes it. */
  apiKey?: string;
  /** It was stored with "Bearer " before it, which tells an Azure token from an Azure key. */
  isBearerToken?: boolean;
}

export type TextRole = 'document' | 'query';

/** One attempt against one model. Batching, retries and checks are the Embedder's. */
export interface Provider {
  /** The most texts in a request. */
  readonly maxTexts: number;
  /** Its limits leave room for the documents' prefix. Throws ProviderError. */
  tokenizer(): Promise<Tokenizer>;
  /** Puts the role's prefix, by default the documents', before each text. Throws ProviderError, or the signal's reason. */
  embed(texts: string[], signal: AbortSignal, role?: TextRole): Promise<ProviderResponse>;
}

/**
 * - `too-big`: the request holds too much; a smaller one would pass.
 * - `refused`: something in the request is wrong: a text, or a setting.
 * - `busy`: a rate limit.
 * - `failed`: the server answered with an error or with nonsense.
 * - `unreachable`, `timeout`: it did not answer.
 * - `misconfigured`: nothing will pass until a person acts.
 * - `deferred`: it was not sent, because of the pipeline's own limits or because nobody waits for it any more.
 */
export type Failure =
  'too-big' | 'refused' | 'busy' | 'failed' | 'unreachable' | 'timeout' | 'misconfigured' | 'deferred';

/** `message` may be logged. `detail` is the provider's own words, which may quote the texts. */
export class ProviderError extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
    readonly detail?: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** The server said how many texts a request may hold. */
export class TooManyTexts extends ProviderError {
  constructor(
    readonly maxTexts: number,
    message: string,
    detail: string,
  ) {
    super('too-big', message, detail);
  }
}

/** The account must be paid for. A short text may still pass, and smaller requests are no way round it. */
export class QuotaSpent extends ProviderError {
  constructor(message: string, detail: string) {
    super('misconfigured', message, detail);
  }
}

export function toBadVectorError(fault: string): ProviderError {
  return new ProviderError('failed', `the embedding provider returned ${fault}`);
}

/** A provider for a model that must not be called. It makes no request, and fails with the reason. */
export function createRefusingProvider(reason: string): Provider {
  const refuse = (): Promise<never> => Promise.reject(new ProviderError('misconfigured', reason));
  return { maxTexts: 1, tokenizer: refuse, embed: refuse };
}
