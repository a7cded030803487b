import { expect, test } from 'vitest';
import { KubeClient } from '../../../src/kube/client.js';
import { CONFIG_MAPS } from '../../../src/kube/kinds.js';

test('a deletion spares a later object of the same name', async () => {
  const kube = KubeClient.connect();
  const metadata = { namespace: 'default', name: 'made-twice' };
  const first = await kube.create(CONFIG_MAPS, { metadata });
  await kube.remove(CONFIG_MAPS, first);
  const second = await kube.create(CONFIG_MAPS, { metadata });

  await kube.remove(CONFIG_MAPS, first);
  expect((await kube.get(CONFIG_MAPS, metadata))?.metadata.uid).toBe(second.metadata.uid);
  await kube.remove(CONFIG_MAPS, second);
  expect(await kube.get(CONFIG_MAPS, metadata)).toBeUndefined();
});
