import { onTestFinished, vi } from 'vitest';

export const MiB = 2 ** 20;

/** About its size in CBOR. */
function measureBytes(value): number {
  if (typeof value === 'string') return Buffer.byteLength(value);
  if (typeof value !== 'object' || value === null) return 9;
  if (value.constructor.name === 'RecordId') return measureBytes(value.id);
  return Object.values(value).reduce((sum: number, inner) => sum + measureBytes(inner), 0) as number;
}

/** The largest message to and from the store from now on. A test can so hold a bound with far less than it takes to break a socket. */
export function watchTraffic({ store }) {
  const largest = { sent: 0, received: 0 };
  for (const db of new Set([store.db, store.db.reader, store.db.reader.reader])) {
    const query = db.query.bind(db);
    const spy = vi.spyOn(db, 'query').mockImplementation(async (statements, bindings) => {
      const results = await query(statements, bindings);
      largest.sent = Math.max(largest.sent, measureBytes(bindings));
      largest.received = Math.max(largest.received, measureBytes(results));
      spy.mockClear();
      return results;
    });
    onTestFinished(() => spy.mockRestore());
  }
  return largest;
}
