import type { Store } from '../../store/client/tables.js';
import { readJoinEntries, scanJoinEntries, toParentPrefix } from '../../store/joins/join-entries.js';
import { createTouch, replaceTouches, type Touch } from '../../store/joins/touches.js';
import { parseRootTarget } from '../documents/joins/targets.js';
import type { Indexer } from './indexer.js';

/** A target with more parents is left to the worker, so that it holds up no other change. */
const MAX_LIVE_PARENTS = 16;
const MAX_LIVE_TARGETS = 256;
const PARENTS_PER_PAGE = 500;

/** By target, when the source committed the oldest of its changes. */
type Targets = Map<string, number | undefined>;

/** Follows touches up to the documents, and has those assembled. A touch is removed only once its work is recorded. */
export class TouchFollower {
  constructor(
    private readonly store: Store,
    private readonly indexer: Indexer,
  ) {}

  /** For the touches of live changes: their documents are embedded at once, unless they are many. Throws StoreError. */
  async followLive(touches: Touch[]): Promise<void> {
    const roots: Targets = new Map();
    const wide: Targets = new Map();
    for (let level = groupByTarget(touches); level.size > 0;) {
      const next: Targets = new Map();
      for await (const [target, parents] of this.#findParents(level, MAX_LIVE_PARENTS + 1)) {
        const since = level.get(target);
        if (parents.length > MAX_LIVE_PARENTS || roots.size + next.size >= MAX_LIVE_TARGETS)
          addTarget(wide, target, since);
        else
          for (const parent of parents)
            addTarget(parseRootTarget(parent) === undefined ? next : roots, parent, since);
      }
      level = next;
    }
    await this.#assemble(roots, true);
    await replaceTouches(this.store, touches, toTouches(wide));
  }

  /**
   * Takes touches one step: those of documents are assembled, with no embedding, and the others give way to touches
   * of their parents. `pause` is awaited between the pages of a wide target. Throws StoreError.
   */
  async advance(touches: Touch[], pause: () => Promise<void>): Promise<void> {
    const all = [...groupByTarget(touches)];
    const inner = new Map(all.filter(([target]) => parseRootTarget(target) === undefined));
    const above: Targets = new Map();
    for await (const [target, parents] of this.#findParents(inner, PARENTS_PER_PAGE)) {
      const since = inner.get(target);
      const pages =
        parents.length < PARENTS_PER_PAGE
          ? [parents]
          : scanJoinEntries(this.store, toParentPrefix(target), PARENTS_PER_PAGE);
      for await (const page of pages) {
        for (const parent of page) addTarget(above, parent, since);
        if (above.size < PARENTS_PER_PAGE) continue;
        await replaceTouches(this.store, [], toTouches(above));
        above.clear();
        await pause();
      }
    }
    await this.#assemble(new Map(all.filter(([target]) => !inner.has(target))), false);
    await replaceTouches(this.store, touches, toTouches(above));
  }

  async *#findParents(targets: Targets, limit: number): AsyncGenerator<[target: string, parents: string[]]> {
    const names = [...targets.keys()];
    let at = 0;
    for await (const parents of readJoinEntries(this.store, names.map(toParentPrefix), limit))
      yield [names[at++] ?? '', parents];
  }

  async #assemble(roots: Targets, embed: boolean): Promise<void> {
    const since = new Map([...roots].map(([target, time]) => [parseRootTarget(target) ?? '', time]));
    await this.indexer.reassemble([...since.keys()], { embed, since });
  }
}

function groupByTarget(touches: Touch[]): Targets {
  const targets: Targets = new Map();
  for (const { target, since } of touches) addTarget(targets, target, since);
  return targets;
}

function addTarget(targets: Targets, target: string, since: number | undefined): void {
  const known = targets.get(target);
  targets.set(target, known === undefined ? since : Math.min(known, since ?? known));
}

function toTouches(targets: Targets): Touch[] {
  return [...targets].map(([target, since]) => createTouch(target, { since }));
}
