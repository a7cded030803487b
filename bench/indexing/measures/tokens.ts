import { isDeepStrictEqual } from 'node:util';
import { show } from '../../report.js';
import { runAlternately } from '../compare.js';
import { bareConsumer, product } from '../consumers.js';
import { drain } from '../drain.js';
import { openEnvironment } from '../environment.js';
import { verify } from '../layouts.js';
import { showProfile } from '../profile.js';
import { startProvider } from '../provider/client.js';
import { generateProse, generateRows } from '../rows.js';

/** The tokens that the provider counts for one update to each row, of which every tenth has a new text. */
export async function tokens(bench) {
  const provider = await startProvider(0);
  const rows = generateRows(10 * bench.scaled(60));
  const updates = rows.map(({ id, body, stock }) =>
    id % 10 === 0 ? { id, body: generateProse(rows.length + id), stock } : { id, body, stock: stock - 1 },
  );

  const side =
    ({ define, start }) =>
    async () => {
      const environment = await openEnvironment(bench, provider);
      const [layout, consumers] = [await define(environment), [await start(environment)]];
      // The probe and the first load come before the count starts.
      await drain(environment, consumers, 'c', rows);
      const result = await drain(environment, consumers, 'u', updates);
      await verify(environment.db, layout, rows.length);
      const [texts] = await environment.db.query(`SELECT VALUE text FROM ${layout.text}`);
      if (!isDeepStrictEqual(texts.sort(), updates.map(({ body }) => body).sort()))
        throw new Error('the store does not have the updated texts');
      await showProfile(consumers, result);
      return { tokens: result.tokens };
    };
  // A count has no noise, so one turn is enough.
  const { product: ours, 'every update': theirs } = await runAlternately(1, {
    product: side(product),
    'every update': side(bareConsumer(16)),
  });
  const value = ours.tokens / theirs.tokens;
  show(`Tokens for ${updates.length} updates`, {
    product: { tokens: `${ours.tokens}`, share: `${value}` },
    'every update': { tokens: `${theirs.tokens}` },
  });
  return [{ name: 'Tokens / embedding every update', value, atMost: 0.1 }];
}
