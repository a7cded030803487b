import { redact, shorten } from '../../../common/errors.js';
import { ProviderError, QuotaSpent, TooManyTexts } from '../provider.js';

/** The parts of a request that bear on reading its error. */
interface SentRequest {
  texts: string[];
  hasKey: boolean;
  /** What the server's words must not repeat. */
  secrets: (string | undefined)[];
}

const TOO_BIG_CODE = /"code"\s*:\s*"(3210|max_tokens_per_request)"/;
const QUOTA_CODE = /"(code|type)"\s*:\s*"insufficient_quota"/;
/** OpenAI's 429 for a request that alone holds more than the tokens of a minute. */
const OVER_RATE = /^Request too large\b/;
/** In the words of text-embeddings-inference, and of Gemini. */
const TEXT_CAP = /maximum allowed batch size (\d+)|at most (\d+) requests can be in one batch/;

/** One answer must not stop embedding for a day. A limit that lasts is met again. */
const MAX_RETRY_AFTER_MS = 300_000;

/** What an answer other than 2xx or 3xx means. */
export function toStatusError({ status, headers }: Response, body: string, sent: SentRequest): ProviderError {
  const said = `the embedding provider answered ${status}`;
  const detail = readServerMessage(body, sent.secrets);
  const misconfigured = (cause: string): ProviderError =>
    new ProviderError('misconfigured', `${said}: ${cause}`, detail);

  if (status === 401 || (status === 403 && !sent.hasKey))
    return misconfigured(`the API key is ${sent.hasKey ? 'wrong or lacks access' : 'missing'}`);
  if (status === 403) return misconfigured('the API key is wrong, or access is denied');
  if (status === 402) return new QuotaSpent(`${said}: the account needs payment`, detail);
  if (status === 429) {
    if (QUOTA_CODE.test(body))
      return new QuotaSpent(`${said}: the account's quota is spent; check its plan and billing`, detail);
    if (OVER_RATE.test(detail)) return new ProviderError('too-big', said, detail);
    return new ProviderError('busy', `${said}: rate limit or capacity`, detail, readRetryAfter(headers));
  }
  if (status >= 500 || status === 408)
    return new ProviderError('failed', said, detail, readRetryAfter(headers));
  if (![400, 413, 422].includes(status) && !TOO_BIG_CODE.test(body))
    return misconfigured('check spec.embedding.baseUrl and spec.embedding.model');

  const cap = readTextCap(detail, sent.texts);
  if (cap !== undefined) return new TooManyTexts(cap, said, detail);
  return new ProviderError(status === 413 || TOO_BIG_CODE.test(body) ? 'too-big' : 'refused', said, detail);
}

function readTextCap(detail: string, texts: string[]): number | undefined {
  const match = TEXT_CAP.exec(detail);
  // A server may quote a text, and that may say anything.
  if (!match || texts.some((text) => TEXT_CAP.test(text))) return undefined;
  const cap = Number(match[1] ?? match[2]);
  return cap >= 1 && cap < texts.length ? cap : undefined;
}

/** The server's message, on one line. OpenAI shows both ends of a wrong key, with stars between. */
export function readServerMessage(body: string, secrets: SentRequest['secrets']): string {
  const words = redact(findMessage(body.slice(0, 10_000)), ...secrets).split(/[\s\p{Cc}]+/u);
  const shown = words.map((word) => (word.includes('***') ? '[redacted]' : word));
  return shorten(shown.join(' ').trim(), 300);
}

function findMessage(body: string): string {
  const quoted = /"(?:message|detail|error)"\s*:\s*("(?:[^"\\]|\\.)*")/.exec(body)?.[1];
  try {
    return quoted === undefined ? body : (JSON.parse(quoted) as string);
  } catch {
    return body;
  }
}

function readRetryAfter(headers: Headers): number | undefined {
  const value = headers.get('retry-after');
  if (!value) return undefined;
  const ms = Number.isNaN(Number(value)) ? Date.parse(value) - Date.now() : Number(value) * 1000;
  return Number.isFinite(ms) ? Math.min(Math.max(0, ms), MAX_RETRY_AFTER_MS) : undefined;
}
