import { sleep } from '../../common/time.js';
import { Unavailable } from '../../search/request.js';
import type { Store } from '../../store/client/tables.js';
import { countTouches, filterPresentTouches, readTouches } from '../../store/joins/touches.js';

const PAGE = 500;
const POLL_MS = 200;
const STUCK_AFTER_MS = 120_000;

/**
 * Ends once the touches that are there now have reached their documents, however many come meanwhile. A touch gives way
 * only to touches of a later level, which is the first character of an id, or once to another of its own level.
 */
export async function* waitForTouches(store: Store): AsyncGenerator<string> {
  for (let after = ''; ;) {
    const level = (await readTouches(store, after, 1))[0]?.id[0];
    if (level === undefined) return;
    yield* waitForLevel(store, level);
    yield* waitForLevel(store, level);
    after = String.fromCharCode(level.charCodeAt(0) + 1);
  }
}

async function* waitForLevel(store: Store, level: string): AsyncGenerator<string> {
  for (let [after, full] = [level, true]; full;) {
    const ids = (await readTouches(store, after, PAGE))
      .map(({ id }) => id)
      .filter((id) => id.startsWith(level));
    [after, full] = [ids.at(-1) ?? '', ids.length === PAGE];
    yield* waitUntilGone(store, ids);
  }
}

async function* waitUntilGone(store: Store, ids: string[]): AsyncGenerator<string> {
  let counted = { touches: -1, at: performance.now() - STUCK_AFTER_MS / 2 };
  for (let left = ids; left.length > 0; left = await filterPresentTouches(store, left)) {
    if (performance.now() - counted.at > STUCK_AFTER_MS) {
      const touches = await countTouches(store);
      if (touches === counted.touches)
        throw new Unavailable('changes of related rows wait, and no replica brings them to their documents');
      counted = { touches, at: performance.now() };
    }
    yield 'changes of related rows';
    await sleep(POLL_MS);
  }
}
