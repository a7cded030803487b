import { UserError } from '../common/errors.js';

/** PostgreSQL is down, refuses us, or failed a statement. The message holds no credentials. */
export class PostgresError extends UserError {
  constructor(
    message: string,
    /** The SQLSTATE, where the server gave one. */
    readonly code?: string,
  ) {
    super(message);
  }
}
