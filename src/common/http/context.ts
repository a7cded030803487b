import type { HttpBindings } from '@hono/node-server';

/** What every handler and middleware finds in its request context. */
export interface HttpEnv {
  Bindings: HttpBindings;
  Variables: {
    /** Aborts when the response has been sent, or the client has gone. */
    closed: AbortSignal;
    /** Resolves when, besides, all work on the request has stopped. */
    ended: Promise<void>;
    /** Set it to let the client read nothing for longer than usual before the connection is cut. */
    stallMs?: number;
  };
}
