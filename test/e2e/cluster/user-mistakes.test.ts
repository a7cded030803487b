import { expect, test } from 'vitest';
import { until } from '../../rig/system.js';
import { scenario } from '../../support/cluster.js';
import { change } from '../../support/messages.js';

test('slips show in status until they are mended, and the key can be until there is a document', async () => {
  const { start, edit, ready, queue, shows, status, events, ragctl, get } = await scenario({
    source: { deletedColumn: 'gone' },
    document: { key: ['ID'], exclude: ['emial'] },
  });
  const row = change('c', 10, { id: 1, title: 'boots', email: 'ann@example.com' });
  const warns = (...reasons: string[]) =>
    until(
      `the warnings ${reasons.join()}`,
      async () => {
        const { warnings = [] } = await status();
        return (
          warnings
            .map(({ reason }) => reason)
            .sort()
            .join() === reasons.join() && warnings
        );
      },
      120_000,
    );

  await start();
  await queue.publish([row]);
  expect(JSON.stringify(await warns('ColumnMissing', 'SettingIgnored'))).toContain('spec.document.key');

  await edit({ source: { deletedColumn: null }, document: { key: ['id'] } });
  await warns();
  await ready();
  // The pod with the old key would dead-letter the row.
  await until('the old pod to end', async () => (await get('pods')).items.length === 1);
  await queue.publish([row]);
  await shows({ documents: 1 });
  expect((await warns('ExcludedColumnMissing'))[0].message).toContain('did you mean "email"');
  expect((await ragctl('status')).stdout).toMatch(/^Warning +ExcludedColumnMissing: .*emial/m);
  await until('an Event', async () =>
    (await events()).some(({ reason }) => reason === 'ExcludedColumnMissing'),
  );
  await expect(edit({ document: { key: ['title'] } })).rejects.toThrow('cannot change');

  await edit({ document: { exclude: ['email'] } });
  await warns();
});
