import { expect, test } from 'vitest';
import { jsonLines } from '../../support/cli.js';
import { following } from '../../support/postgres-scenario.js';

test('a column that is excluded is purged, and one that is let in again is backfilled', async () => {
  const { create, ready, edit, ragctl, clean } = await following(100);
  const notes = async () =>
    new Set(jsonLines((await ragctl('export')).stdout).map(({ columns }) => columns.note));
  await create();
  await ready(300);
  await edit({ document: { exclude: ['note'] } });
  await ready(300);
  expect(await notes()).toEqual(new Set([undefined]));
  await edit({ document: { exclude: [] } });
  await ready(300);
  expect(await notes()).toEqual(new Set(['n']));
  await clean();
});
