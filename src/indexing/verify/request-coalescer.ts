import { sleep } from '../../common/time.js';
import { Unavailable } from '../../search/request.js';
import { createTotals, type VerifyLine } from './findings.js';

const POLL_MS = 100;
const PROGRESS_EVERY_MS = 1000;
/** After a check, the next waits for as long as that took, within these bounds. */
const COOLDOWN_MS = { min: 1000, max: 60_000 };
const MAX_UNREAD = 1000;
/** A reader may hold the others up for so long in all. */
const MAX_STALL_MS = 30_000;

interface Reader {
  unread: VerifyLine[];
  stalledMs: number;
  end?: { error?: unknown };
}

/**
 * Runs one check at a time for any number of requests. Those that come during a check share the next one,
 * since a result must not be older than its request.
 */
export class VerifyCoalescer {
  readonly #waiting = new Set<Reader>();
  #running = false;

  constructor(private readonly check: () => AsyncIterable<VerifyLine>) {}

  /** Throws what the check throws, or Unavailable to a reader that is too slow. */
  async *lines(): AsyncGenerator<VerifyLine> {
    const reader: Reader = { unread: [], stalledMs: 0 };
    this.#waiting.add(reader);
    if (!this.#running) void this.#run();
    try {
      for (let idleMs = 0; reader.unread.length > 0 || !reader.end;) {
        if (reader.unread.length > 0) yield* reader.unread.splice(0);
        else await sleep(POLL_MS);
        if (this.#waiting.has(reader) && (idleMs += POLL_MS) % PROGRESS_EVERY_MS === 0)
          yield { type: 'progress', ...createTotals(), waitingFor: 'an earlier check' };
      }
      if ('error' in reader.end) throw reader.end.error;
    } finally {
      this.#waiting.delete(reader);
      reader.end ??= {};
    }
  }

  async #run(): Promise<void> {
    this.#running = true;
    while (this.#waiting.size > 0) {
      const [readers, startedAt] = [[...this.#waiting], performance.now()];
      this.#waiting.clear();
      const end = await this.#broadcast(readers).then(
        () => ({}),
        (error: unknown) => ({ error }),
      );
      for (const reader of readers) reader.end ??= end;
      await sleep(Math.min(COOLDOWN_MS.max, Math.max(COOLDOWN_MS.min, performance.now() - startedAt)));
    }
    this.#running = false;
  }

  /** It stops once no reader is left. */
  async #broadcast(readers: Reader[]): Promise<void> {
    for await (const line of this.check()) {
      for (const reader of readers) {
        await waitForRoom(reader);
        if (line.type === 'progress' && reader.unread.at(-1)?.type === 'progress') reader.unread.pop();
        if (!reader.end) reader.unread.push(line);
      }
      if (readers.every(({ end }) => end)) return;
    }
  }
}

async function waitForRoom(reader: Reader): Promise<void> {
  while (!reader.end && reader.unread.length >= MAX_UNREAD) {
    if ((reader.stalledMs += POLL_MS) > MAX_STALL_MS)
      reader.end = { error: new Unavailable('the findings were read too slowly; ask again') };
    await sleep(POLL_MS);
  }
}
