/**
 * - `live`: a message waits for it, so it goes first and is not kept long.
 * - `pending`: for the generation that serves, with no message held.
 * - `background`: for another generation.
 */
export type Priority = 'live' | 'pending' | 'background';

/** What a request is for. A `probe` and a `question` pass a spent budget. */
export interface RequestContext {
  purpose: Priority | 'probe' | 'question';
  /** Once it aborts, what has not been sent is not. */
  signal?: Pick<AbortSignal, 'aborted'>;
}

export interface Ticket {
  /** Ends the request, with what it cost. Undefined if that is not known. It never rejects. */
  settle(tokens: number | undefined): Promise<void>;
}

/** Stands between requests and the provider, for limits that replicas share. */
export interface AdmissionControl {
  /** The most tokens that one request should hold. */
  readonly maxTokens: number;
  /** Resolves when the request may go, or to undefined if that is too far off. */
  admit(texts: string[], errand: RequestContext): Promise<Ticket | undefined>;
}
