import { describeError, readErrorCode } from '../common/errors.js';

// AMQP reply codes.
const ACCESS_REFUSED = 403;
export const NOT_FOUND = 404;
const PRECONDITION_FAILED = 406;

/** The broker is down, refuses us, or does not hold what we need. The message holds no credentials. */
export class BrokerError extends Error {}

/** The user lacks a permission on an exchange or a queue. */
export class AccessRefused extends BrokerError {}

/** The broker holds an object with other settings than the spec's. Trying again will not help. */
export class TopologyConflict extends BrokerError {}

/** Classifies the error with which the broker closed a channel. */
export function toBrokerError(error: unknown): BrokerError {
  if (error instanceof BrokerError) return error;
  const cause = /with message "(.*)"$/s.exec(describeError(error))?.[1] ?? describeError(error);
  if (readErrorCode(error) === ACCESS_REFUSED) return new AccessRefused(`RabbitMQ refused: ${cause}`);
  if (readErrorCode(error) !== PRECONDITION_FAILED) return new BrokerError(`RabbitMQ refused: ${cause}`);
  return new TopologyConflict(
    `RabbitMQ refused: ${cause}; its settings cannot change, so restore the spec, or drain and delete it`,
  );
}
