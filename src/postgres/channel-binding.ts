import type pg from 'pg';

const MECHANISM = 'SCRAM-SHA-256-PLUS';

/** Holds a login to `channel_binding=require`. The client by itself binds where it can, and otherwise goes on without. */
export class RequiredBinding {
  #offered = false;
  #finished = false;

  /** Call it before the client connects. */
  observe({ connection }: pg.Client): void {
    connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      this.#offered = mechanisms.includes(MECHANISM);
    });
    connection.on('authenticationSASLFinal', () => (this.#finished = true));
  }

  /** Throws unless the password would be used in a bound exchange. */
  checkOffered(): void {
    if (!this.#offered) throw buildUnboundError();
  }

  /** Throws if the server let the client in without that exchange. */
  checkFinished(): void {
    if (!this.#offered || !this.#finished) throw buildUnboundError();
  }
}

function buildUnboundError(): Error {
  return new Error(
    'the URL has channel_binding=require, and the server does not offer that; have it ask for scram-sha-256 over TLS, or take the parameter out',
  );
}
