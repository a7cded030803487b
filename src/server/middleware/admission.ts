import type { MiddlewareHandler } from 'hono';
import type { HttpEnv } from '../../common/http/context.js';
import type { Paging } from '../../store/client/read-pages.js';
import type { EnterLane, LaneName, Lanes } from '../concurrency-limits.js';

export type AdmissionEnv = HttpEnv & {
  Variables: {
    enterLane: EnterLane;
    /** Awaited before a large body is read, with the most bytes that may come. */
    admitLargeBody: (bytes: number) => Promise<void>;
  };
};

/** Lets each request enter lanes, and takes it out of its last one when it has ended. */
export function trackLanes(lanes: Lanes): MiddlewareHandler<AdmissionEnv> {
  return (c, next) => {
    c.set('enterLane', lanes.track(c.get('closed'), c.get('ended')));
    return next();
  };
}

/** Waits for a place in the lane where the route's requests start, or answers 429. */
export function admit(lane: LaneName): MiddlewareHandler<AdmissionEnv> {
  return async (c, next) => {
    const enterLane = c.get('enterLane');
    await enterLane(lane);
    c.set('admitLargeBody', async (bytes) => {
      if (lane === 'write') await enterLane('largeWrite', bytes);
      if (lane === 'search') await enterLane('costlySearch');
    });
    await next();
  };
}

/** Moves a request to the lane of large replies, if what it reads turns out to be large. */
export function watchReplySize(enterLane: EnterLane): Paging {
  return { onLarge: () => enterLane('largeReply') };
}
