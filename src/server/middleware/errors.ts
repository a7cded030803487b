import { BrokerError } from '../../broker/errors.js';
import { ChatError } from '../../chat/chat-model.js';
import { HttpError } from '../../common/http/errors.js';
import { PostgresError } from '../../postgres/errors.js';
import { AnswerBudgetSpent, AnswersNotConfigured } from '../../search/answers/answerer.js';
import { InvalidRequest, Unavailable } from '../../search/request.js';
import { StoreError } from '../../store/client/errors.js';
import { countSecondsToNextDay } from '../../store/coordination/answer-usage.js';

/** Whether a dependency is down. */
export function isOutage(error: unknown): error is Error {
  return [Unavailable, StoreError, BrokerError, PostgresError, ChatError].some(
    (kind) => error instanceof kind,
  );
}

/** Undefined for an error that nothing foresaw, which is logged and answered with 500. */
export function toHttpError(error: Error): HttpError | undefined {
  if (error instanceof InvalidRequest) return new HttpError(400, error.message);
  if (error instanceof ChatError) return new HttpError(502, error.message);
  if (error instanceof AnswersNotConfigured) return new HttpError(409, error.message);
  if (error instanceof AnswerBudgetSpent)
    return new HttpError(429, error.message, { 'retry-after': String(countSecondsToNextDay()) });
  return isOutage(error) ? new HttpError(503, error.message) : undefined;
}
