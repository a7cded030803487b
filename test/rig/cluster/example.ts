// Sets the example up in the current cluster, says so through a file, and keeps its servers running.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { localModel } from '../model.js';
import { startPostgres } from '../postgres.js';
import { startRabbitMQ } from '../rabbitmq.js';
import { startSurrealDB } from '../surrealdb.js';
import { ROOT } from '../system.js';
import { apply, HOST, installChart, kubectl, run, buildSecret } from './kubectl.js';

const folder = process.env.RIG_FOLDER!;
const [rabbitmq, surrealdb, postgres] = await Promise.all([
  startRabbitMQ({ host: HOST }),
  startSurrealDB({ host: HOST }),
  startPostgres({ host: HOST }),
  installChart(),
]);

// This cluster has no DNS, registry or model hub, so the servers run beside it and the model comes on a volume.
const pipeline = parse(readFileSync(join(ROOT, 'examples/kubernetes/pipeline.yaml'), 'utf8'));
pipeline.spec.store.surrealdb.url = surrealdb.access.url;
pipeline.spec.embedding.model = '/model';
pipeline.spec.runtime = {
  volumes: [{ name: 'model', persistentVolumeClaim: { claimName: 'model' } }],
  volumeMounts: [{ name: 'model', mountPath: '/model', readOnly: true }],
};
cpSync(await localModel(), join(folder, 'model'), { recursive: true });
await run('chmod', ['-R', 'a+rX', join(folder, 'model')]);
const [accessModes, storage] = [['ReadOnlyMany'], { storage: '1Gi' }];
await apply([
  {
    apiVersion: 'v1',
    kind: 'PersistentVolume',
    metadata: { name: 'model' },
    spec: { accessModes, capacity: storage, hostPath: { path: join(folder, 'model') } },
  },
  {
    apiVersion: 'v1',
    kind: 'PersistentVolumeClaim',
    metadata: { name: 'model' },
    spec: { accessModes, resources: { requests: storage } },
  },
  // docs/tutorial.md needs PostgreSQL, and an address for SurrealDB that is the same in every run.
  buildSecret('default', 'postgres', { url: postgres.url }),
  {
    apiVersion: 'v1',
    kind: 'Service',
    metadata: { name: 'surrealdb' },
    spec: { clusterIP: '10.96.0.80', ports: [{ port: 8000 }] },
  },
  {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { name: 'surrealdb', labels: { 'kubernetes.io/service-name': 'surrealdb' } },
    addressType: 'IPv4',
    endpoints: [{ addresses: [HOST] }],
    ports: [{ name: '', port: Number(new URL(surrealdb.access.url).port) }],
  },
  buildSecret('default', 'rabbitmq', { url: rabbitmq.url }),
  buildSecret('default', 'surrealdb', surrealdb.access.credentials),
  pipeline,
]);
await kubectl('wait', '--for=condition=Ready', 'rag/products', '--timeout=5m');

process.env.RAG_RABBITMQ_URL = rabbitmq.url;
await run(process.execPath, ['examples/catalogue/publish.js']);
await kubectl('wait', '--for=jsonpath={.status.documents}=300', 'rag/products', '--timeout=5m');
writeFileSync(join(folder, 'ready'), rabbitmq.url);
