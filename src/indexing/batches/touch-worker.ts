import { randomUUID } from 'node:crypto';
import { sleep } from '../../common/time.js';
import type { Store } from '../../store/client/tables.js';
import { leaseScan } from '../../store/coordination/scan-cursors.js';
import { closeBulkLoad, readBulkLoad } from '../../store/joins/bulk-load.js';
import { readTouches, type Touch } from '../../store/joins/touches.js';
import { isSameLevel } from '../documents/joins/targets.js';
import type { BulkLoads } from './bulk-loads.js';
import type { LiveTraffic } from './live-traffic.js';
import type { TouchFollower } from './touch-follower.js';

const TOUCHES_PER_PAGE = 500;
const MAX_REST_MS = 1000;
const RENEW_MS = 5000;

interface TouchWorkerParts {
  store: Store;
  follower: TouchFollower;
  loads: BulkLoads;
  /** The most targets to take at once. */
  batchSize: number;
  traffic: LiveTraffic;
}

/** Works off the touches that no batch follows itself, and ends a bulk load once they are done. Throws StoreError. */
export class TouchWorker {
  readonly #holder: string;
  #renewedAt = -Infinity;
  #after = '';

  constructor(private readonly parts: TouchWorkerParts) {
    // An embedded store has one process, so the last one's lease is this one's.
    this.#holder = parts.store.db.embedded ? 'embedded' : randomUUID();
  }

  /** One pass, on one replica at a time. During a load it takes one batch, since most documents will change again. */
  async pass(signal: AbortSignal): Promise<void> {
    const { store, loads, traffic } = this.parts;
    let workingSince = performance.now();
    // Beside live changes it rests for as long as it works.
    const giveWay = async (): Promise<void> => {
      if (traffic.isRecent) await sleep(Math.min(performance.now() - workingSince, MAX_REST_MS), signal);
      workingSince = performance.now();
    };
    const load = await readBulkLoad(store);
    const isLoading = await loads.goesOn(load);
    if (!isLoading) this.#after = '';
    for (let batch = await this.#next(); batch; batch = await this.#next()) {
      const due = batch.filter(({ held }) => !held);
      if (due.length === 0) continue;
      if (signal.aborted || !(await this.#lease())) return;
      await this.parts.follower.advance(due, async () => {
        await this.#lease();
        await giveWay();
      });
      if (isLoading) return;
      await giveWay();
    }
    if (!isLoading) await closeBulkLoad(store, load);
  }

  /** For a process that has read all of its input: works until no touch is left, and ends the load. */
  async drain(signal: AbortSignal): Promise<void> {
    const { store, follower } = this.parts;
    const load = await readBulkLoad(store);
    for (let worked = true; worked;) {
      [worked, this.#after] = [false, ''];
      for (let batch = await this.#next(); batch; batch = await this.#next()) {
        if (signal.aborted) return;
        await follower.advance(batch, () => Promise.resolve());
        worked = true;
      }
    }
    await closeBulkLoad(store, load);
  }

  /** The touches of the next targets. Undefined at the end, from where it starts over. */
  async #next(): Promise<Touch[] | undefined> {
    const targets = new Set<string>();
    const page = await readTouches(this.parts.store, this.#after, TOUCHES_PER_PAGE);
    const size = this.parts.traffic.limitBatch(this.parts.batchSize, 'spread');
    // One level at a time, or the touches that it gives way to could sort before where it ends.
    const batch = page.filter(
      ({ target }) => isSameLevel(target, page[0]?.target ?? '') && targets.add(target).size <= size,
    );
    this.#after = batch.at(-1)?.id ?? '';
    return batch.length > 0 ? batch : undefined;
  }

  /** The lease only saves double work. */
  async #lease(): Promise<boolean> {
    if (performance.now() - this.#renewedAt < RENEW_MS) return true;
    const isHeld = (await leaseScan(this.parts.store, 'touches', 0, this.#holder)) !== undefined;
    if (isHeld) this.#renewedAt = performance.now();
    return isHeld;
  }
}
