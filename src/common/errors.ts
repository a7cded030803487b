/** A failure that the user can fix. The message is complete: no stack trace is shown with it. */
export class UserError extends Error {}

type BadInputReason =
  | 'invalid-json'
  | 'invalid-encoding'
  | 'invalid-row'
  | 'unsupported-shape'
  | 'invalid-key'
  | 'invalid-value'
  | 'ambiguous-table'
  | 'no-position'
  | 'position-kind'
  | 'too-large'
  | 'too-old'
  | 'text-refused'
  | 'crashes-runtime';

/**
 * A message or row that can never succeed as it is.
 * `message` holds no row content and may be logged; `detail` may hold some and must not be.
 */
export class BadInput extends Error {
  constructor(
    readonly reason: BadInputReason,
    message: string,
    readonly detail?: string,
  ) {
    super(message);
  }

  /** For the dead letter's header and the user's own terminal. */
  describe(): string {
    return this.detail === undefined ? this.message : `${this.message} (${shorten(this.detail, 300)})`;
  }
}

/** Runs `read`, and returns a BadInput instead of throwing it. */
export function catchBadInput<T>(read: () => T): T | BadInput {
  try {
    return read();
  } catch (error) {
    if (error instanceof BadInput) return error;
    throw error;
  }
}

export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length).toWellFormed()}…`;
}

/** The message of an error and of its causes, since `fetch` and sockets keep the useful part there. */
export function describeError(error: unknown): string {
  if (error instanceof AggregateError && error.message === '') return describeError(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  if (error instanceof UserError || error.cause === undefined) return error.message;
  const cause = describeError(error.cause);
  return error.message.includes(cause) ? error.message : `${error.message}: ${cause}`;
}

export function readErrorCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

/** Takes the given secrets, and the credentials of any URL, out of a text. */
export function redact(text: string, ...secrets: (string | undefined)[]): string {
  let clean = text.replace(/(\/\/)[^/\s]*@/g, '$1');
  for (const secret of secrets) if (secret) clean = clean.replaceAll(secret, '[redacted]');
  return clean;
}

/** Why a connection failed, with the fix if it was for want of trust in the server's certificate. */
export function explainConnectError(error: unknown, specPath: string): string {
  const untrusted = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(String(readErrorCode(error)));
  return describeError(error) + (untrusted ? `; for a private authority set ${specPath}.caSecretRef` : '');
}
