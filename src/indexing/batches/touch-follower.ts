import type { Store } from '../../store/client/tables.js';
import { readJoinEntries, scanJoinEntries, toParentPrefix } from '../../store/joins/join-entries.js';
import { createTouch, readTouches, replaceTouches, type Touch } from '../../store/joins/touches.js';
import { parseRootTarget } from '../documents/joins/targets.js';
import type { Indexer } from './indexer.js';

/** A target with more parents is left to the worker, so that it holds up no other change. */
const MAX_LIVE_PARENTS = 16;
const MAX_LIVE_TARGETS = 256;
const PARENTS_PER_PAGE = 500;
const ROOTS_PER_BATCH = 64;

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

  /** For touches that may change who sees a document: all their documents are assembled now, and embedded later. */
  async followWhole(touches: Touch[]): Promise<void> {
    await this.#assembleAbove(groupByTarget(touches));
    await replaceTouches(this.store, touches, []);
  }

  /** Likewise for every touch that there is now, as after a truncate. */
  async followAll(): Promise<void> {
    for (let after = ''; ;) {
      const touches = await readTouches(this.store, after, PARENTS_PER_PAGE);
      const last = touches.at(-1);
      if (!last) return;
      await this.followWhole(touches);
      after = last.id;
    }
  }

  async #assembleAbove(targets: Targets): Promise<void> {
    const roots = [...targets].filter(([target]) => parseRootTarget(target) !== undefined);
    while (roots.length > 0) await this.#assemble(new Map(roots.splice(0, ROOTS_PER_BATCH)), false);
    for await (const parents of this.#pageParents(targets)) await this.#assembleAbove(parents);
  }

  /**
   * Takes touches one step: those of documents are assembled, with no embedding, and the others give way to touches
   * of their parents. `pause` is awaited between the pages of a wide target. Throws StoreError.
   */
  async advance(touches: Touch[], pause: () => Promise<void>): Promise<void> {
    const targets = groupByTarget(touches);
    for await (const parents of this.#pageParents(targets)) {
      await replaceTouches(this.store, [], toTouches(parents));
      await pause();
    }
    await this.#assemble(
      new Map([...targets].filter(([target]) => parseRootTarget(target) !== undefined)),
      false,
    );
    await replaceTouches(this.store, touches, []);
  }

  /** All parents of the targets that are no documents, in pages. */
  async *#pageParents(targets: Targets): AsyncGenerator<Targets> {
    const inner = new Map([...targets].filter(([target]) => parseRootTarget(target) === undefined));
    let above: Targets = new Map();
    for await (const [target, first] of this.#findParents(inner, PARENTS_PER_PAGE)) {
      const pages =
        first.length < PARENTS_PER_PAGE
          ? [first]
          : scanJoinEntries(this.store, toParentPrefix(target), PARENTS_PER_PAGE);
      for await (const page of pages) {
        for (const parent of page) addTarget(above, parent, inner.get(target));
        if (above.size < PARENTS_PER_PAGE) continue;
        yield above;
        above = new Map();
      }
    }
    if (above.size > 0) yield above;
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
