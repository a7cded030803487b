import type { Store } from '../store/client/tables.js';
import { isIndexReady } from '../store/schema/read-index-states.js';

const TRUSTED_MS = 10_000;

/**
 * Whether an index is complete. To ask can cost as much as the search, so a yes is trusted for some seconds. That is safe
 * on a server, which gives no rows or an error without the index, as long as the caller then asks again.
 * The embedded engine gives arbitrary rows, so it is asked each time.
 */
export class IndexReadiness {
  #readyAt = -Infinity;

  constructor(
    private readonly store: Store,
    private readonly table: string,
    private readonly name: string,
  ) {}

  isTrusted(): boolean {
    return !this.store.db.embedded && performance.now() - this.#readyAt < TRUSTED_MS;
  }

  distrust(): void {
    this.#readyAt = -Infinity;
  }

  async check(): Promise<boolean> {
    const ready = await isIndexReady(this.store, this.table, this.name);
    this.#readyAt = ready ? performance.now() : -Infinity;
    return ready;
  }
}
