import { onTestFinished } from 'vitest';
import { apiPath, callApi } from '../rig/cluster/api.js';
import { IMAGE } from '../rig/cluster/images.js';
import { apply, kubectl } from '../rig/cluster/kubectl.js';
import { until } from '../rig/system.js';
import { jsonLines } from './cli.js';

/** Runs in the pod. A connection that breaks is made again, as a killed pod takes its own along; an answer is final. */
const SCRIPT = `
  const [url, token] = process.argv.slice(1);
  (async () => {
    for (let n = 0; ; n++) {
      const mode = ['hybrid', 'vector', 'keyword'][n % 3];
      const request = { method: 'POST', headers: { authorization: 'Bearer ' + token }, body: JSON.stringify({ query: 'item q' + n, mode, limit: 5 }) };
      let result = { status: 0 };
      for (let broken = 0; broken < 50 && result.status === 0; broken++) {
        try {
          const reply = await fetch(url, { ...request, signal: AbortSignal.timeout(20000) });
          const { hits, warnings, error } = await reply.json();
          result = { status: reply.status, hits: hits?.length, warnings, error, broken };
        } catch {
          await new Promise((resolve) => setTimeout(resolve, 100));
        }
      }
      console.log(JSON.stringify({ n, mode, ...result }));
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
  })();`;

/** Searches through the pipeline's Service from a pod, as an application would. The result gives all outcomes so far. */
export async function keepSearching({ namespace: name, get }) {
  const url = `http://${(await get('service', 'rag-items')).spec.clusterIP}:8080/v1/search`;
  const token = Buffer.from((await get('secret', 'rag-items')).data.token, 'base64').toString();
  const container = {
    name: 'client',
    image: `${IMAGE.repository}:${IMAGE.tag}`,
    imagePullPolicy: 'Never',
    command: ['/usr/local/bin/node', '-e', SCRIPT, '--', url, token],
  };
  const spec = { containers: [container], restartPolicy: 'Never', terminationGracePeriodSeconds: 1 };
  await apply([{ apiVersion: 'v1', kind: 'Pod', metadata: { namespace: 'default', name }, spec }]);
  onTestFinished(() => kubectl('-n', 'default', 'delete', 'pod', name, '--wait=false').then(() => {}));
  const outcomes = async () => jsonLines(await callApi(`${apiPath('pods', 'default', name)}/log`));
  await until('the first search', async () => (await outcomes()).length > 0);
  return outcomes;
}
