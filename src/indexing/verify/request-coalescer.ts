import { sleep } from '../../common/time.js';
import { Unavailable } from '../../search/request.js';
import { type VerifyLine, createTotals } from './findings.js';

const POLL_MS = 100;
const PROGRESS_EVERY_MS = 1000;
/** After a check the table rests for as long as that took, within these. */
const COOLDOWN_MS = { least: 1000, most: 60_000 };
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
 * since an answer must not be older than its question.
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
      const end = await this.#serve(readers).then(
        () => ({}),
        (error: unknown) => ({ error }),
      );
      for (const reader of readers) reader.end ??= end;
      await sleep(Math.min(COOLDOWN_MS.most, Math.max(COOLDOWN_MS.least, performance.now() - startedAt)));
    }
    this.#running = false;
  }

  /** It stops once no reader is left. */
  async #serve(readers: Reader[]): Promise<void> {
    for await (const line of this.check()) {
      for (const reader of readers) {
        await awaitRoom(reader);
        if (line.type === 'progress' && reader.unread.at(-1)?.type === 'progress') reader.unread.pop();
        if (!reader.end) reader.unread.push(line);
      }
      if (readers.every(({ end }) => end)) return;
    }
  }
}

async function awaitRoom(reader: Reader): Promise<void> {
  while (!reader.end && reader.unread.length >= MAX_UNREAD) {
    if ((reader.stalledMs += POLL_MS) > MAX_STALL_MS)
      reader.end = { error: new Unavailable('the findings were read too slowly; ask again') };
    await sleep(POLL_MS);
  }
}
