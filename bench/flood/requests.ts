import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateProse } from '../indexing/rows.js';
import { largeRow, WORDS } from './rows.js';

/** A client takes no notice of Retry-After. It pauses only so that the flood leaves the machine some CPU. */
const PAUSE_MS = 100;

const search = (body) => ({ path: '/v1/search', body: JSON.stringify(body) });
const IDS = Array.from({ length: 1000 }, (_, at) => `id=${at + 1}`).join('&');
const WRITE = Buffer.from(
  JSON.stringify({ put: Array.from({ length: 13 }, (_, at) => largeRow(at + 1)), wait: true }),
);

/** By name: how many clients send it, and their `n`th request. */
export const buildRequestKinds = (spec) => ({
  'every chunk, with columns': {
    clients: 12,
    make: () => search({ query: WORDS.long, chunks: 'all', columns: true, highlight: true, limit: 1000 }),
  },
  'exact search': {
    clients: 12,
    make: (n) =>
      search({
        query: generateProse(n),
        exact: true,
        highlight: true,
        limit: 1000,
        filter: { stock: { ne: 3 } },
      }),
  },
  'large rows as hits': {
    clients: 32,
    make: () => search({ query: WORDS.large, columns: true, limit: 100 }),
  },
  'long question': {
    clients: 32,
    make: (n) => search({ query: generateProse(n), highlight: true, limit: 100 }),
  },
  'page of 1,000': { clients: 12, make: () => ({ path: '/v1/documents?limit=1000' }) },
  '1,000 ids': { clients: 4, make: () => ({ path: `/v1/documents?${IDS}` }) },
  export: { clients: 8, make: () => ({ path: '/v1/export' }) },
  plan: {
    clients: 8,
    make: (n) => ({
      path: '/v1/plan',
      body: JSON.stringify({ spec: { ...spec, chunking: { maxTokens: 8 + (n % 50) } }, sample: 1_000_000 }),
    }),
  },
  'write of 8 MB': { clients: 4, make: () => ({ path: '/v1/documents', body: WRITE }) },
});

const agent = new Agent({ keepAlive: true });

/** Resolves to `served`, `refused`, or what went wrong. The reply is read to its end, and dropped. */
function send(url: string, { path, body = undefined }) {
  return new Promise<string>((resolve) => {
    request(url + path, { agent, method: body ? 'POST' : 'GET' }, (response) => {
      const { statusCode, headers } = response;
      const refused = statusCode === 429 && headers['retry-after'];
      const outcome = statusCode < 300 ? 'served' : refused ? 'refused' : `status ${statusCode}`;
      response.on('close', () => resolve(response.complete ? outcome : 'cut short')).resume();
    })
      .on('error', (error) => resolve(error.message))
      .end(body);
  });
}

/** Sends until `ending` aborts, and waits for the last replies. Resolves to the counts of each kind's outcomes. */
export async function flood(url: string, kinds, ending: AbortSignal) {
  const outcomes = {};
  let sent = 0;
  async function client(name: string, make) {
    const counts = (outcomes[name] ??= { served: 0, refused: 0, failed: 0 });
    while (!ending.aborted) {
      const outcome = await send(url, make(++sent));
      if (!(outcome in counts) && counts.failed === 0) console.error(`${name}: ${outcome}`);
      counts[outcome in counts ? outcome : 'failed']++;
      if (outcome !== 'served') await sleep(PAUSE_MS);
    }
  }
  await Promise.all(
    Object.entries(kinds).flatMap(([name, { clients, make }]) =>
      Array.from({ length: clients }, () => client(name, make)),
    ),
  );
  agent.destroy();
  return outcomes;
}
