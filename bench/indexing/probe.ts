import { setTimeout as sleep } from 'node:timers/promises';
import { withTimeout } from '../../src/common/time.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { defer } from './scope.js';

const LETTERS = 'bcdfghjkmn';
const RETRY_MS = 10;
const TIMEOUT_MS = 120_000;

/** A word that no prose has, and that the analyzer neither splits nor stems. */
export const toProbeWord = (number: number) =>
  `zq${[...`${number}`].map((digit) => LETTERS[digit]).join('')}x`;

/**
 * Finds changes by search without polling: a live query says when a text is stored, and only then is it
 * searched for. So each side bears the same notifications and, unless its search lags, the same searches.
 * With `anywhere`, a probe's word need not open the text, and only texts that have one are announced.
 */
export async function startProbe({ access }, layout, consumer, { anywhere = false } = {}) {
  const client = await createServerEndpoint(access).connect();
  defer(() => client.close());
  const awaited = new Map();
  const [id] = await client.query(
    anywhere
      ? `LIVE SELECT text FROM ${layout.text} WHERE string::contains(text, 'zq')`
      : `LIVE SELECT string::slice(text, 0, 16) AS text FROM ${layout.text}`,
  );
  (await client.liveOf(id)).subscribe(({ value }) => {
    for (const word of value?.text?.match(/zq[a-z]+x/g) ?? []) awaited.get(word)?.();
  });

  /** Call it before the row, whose text has `word`, is written. */
  return async function find(word: string, key: number) {
    const deadline = performance.now() + TIMEOUT_MS;
    const stored = new Promise((resolve) => awaited.set(word, resolve));
    await withTimeout(stored, TIMEOUT_MS).catch(() => {
      throw consumer.failure(`was not seen to store row ${key} within ${TIMEOUT_MS / 1000} s`);
    });
    const storedAt = performance.now();
    for (let searches = 1; performance.now() < deadline; searches++) {
      const hits = await consumer.search(word);
      if (hits.some((hit) => hit.id === `${key}`)) return { storedAt, foundAt: performance.now(), searches };
      await sleep(RETRY_MS * searches);
    }
    throw new Error(`search does not find row ${key}`);
  };
}
