import { buildCollectionPath, type KubeClient } from './client.js';
import { type NamespacedName, PODS } from './kinds.js';

const LINES = 400;
/** A line can be as long as a row. */
const KEPT_LENGTH = 2 ** 19;

/** The end of a container's log, or with `previous` that of its run before. Throws KubeError. */
export async function readLogTail(
  kube: KubeClient,
  { namespace, name }: NamespacedName,
  container: string,
  previous: boolean,
): Promise<string> {
  const path = `${buildCollectionPath(PODS, namespace)}/${encodeURIComponent(name)}/log`;
  const query = { container, previous: String(previous), tailLines: String(LINES) };
  let log = '';
  for await (const piece of kube.transport.stream({ path, query })) log = (log + piece).slice(-KEPT_LENGTH);
  return log;
}
