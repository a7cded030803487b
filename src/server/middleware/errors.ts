import { BrokerError } from '../../broker/errors.js';
import { HttpError } from '../../common/http/errors.js';
import { PostgresError } from '../../postgres/errors.js';
import { InvalidRequest, Unavailable } from '../../search/request.js';
import { StoreError } from '../../store/client/errors.js';

/** Whether a dependency is down. */
export function isOutage(error: unknown): error is Error {
  return [Unavailable, StoreError, BrokerError, PostgresError].some((kind) => error instanceof kind);
}

/** Undefined for an error that nothing foresaw, which is logged and answered with 500. */
export function toHttpError(error: Error): HttpError | undefined {
  if (error instanceof InvalidRequest) return new HttpError(400, error.message);
  return isOutage(error) ? new HttpError(503, error.message) : undefined;
}
