/**
 * - `live`: a message waits for it, so it goes first and is not kept long.
 * - `pending`: for the generation that serves, with no message held.
 * - `background`: for another generation.
 */
export type Priority = 'live' | 'pending' | 'background';

/** What a request is for. A `probe` and a `question` are admitted even when the budget is spent. */
export interface RequestContext {
  purpose: Priority | 'probe' | 'question';
  /** Once it aborts, no further request is sent. */
  signal?: Pick<AbortSignal, 'aborted'>;
}

export interface Ticket {
  /** Ends the request, with what it cost. Undefined if that is not known. It never rejects. */
  settle(tokens: number | undefined): Promise<void>;
}

/** Admits requests under the limits that all replicas share: the daily budget, and the configured rates. */
export interface AdmissionControl {
  /** The most tokens that one request should hold. */
  readonly maxTokens: number;
  /** Resolves when the request may go, or to undefined if that is too far off. */
  admit(texts: string[], context: RequestContext): Promise<Ticket | undefined>;
}
