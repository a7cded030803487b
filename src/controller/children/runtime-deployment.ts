import { ENV } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import { getPodSelector, getWriteSecretName, RUNTIME_PORT, TOKEN_KEY } from '../../api/resource-names.js';
import type { Endpoint } from '../../api/spec/embedding-endpoints.js';
import type { Container, Deployment, Metadata, PodSpec } from '../../kube/kinds.js';
import type { OperatorSettings } from '../context.js';
import { listSecretReferences, type SecretVariable } from '../secrets/references.js';
import {
  buildBasePodSpec,
  buildSecretEnv,
  MANIFEST_MOUNT,
  MANIFEST_PATH,
  RESTRICTED_SECURITY_CONTEXT,
} from './pod-template.js';

const USER = 65_532;
/** Time for the Service to stop sending requests, before the runtime's own 25 seconds begin. */
const DRAIN_SECONDS = 3;

interface RuntimePlan {
  /** Names the configuration and the Secrets' values, so that a change of either rolls the pods. */
  revision: string;
  /** What older generations may call, and the keys for that. */
  formerEndpoints: Endpoint[];
  formerKeys: SecretVariable[];
}

export function buildRuntimeDeployment(
  metadata: Metadata,
  pipeline: Pipeline,
  plan: RuntimePlan,
  settings: OperatorSettings,
): Deployment {
  const { runtime } = pipeline.spec;
  const selector = getPodSelector(pipeline.metadata.name);
  const spec: PodSpec = {
    ...buildBasePodSpec(pipeline, USER, settings),
    terminationGracePeriodSeconds: 30 + DRAIN_SECONDS,
    containers: [buildContainer(metadata, pipeline, plan, settings)],
    volumes: [
      { name: MANIFEST_MOUNT.name, configMap: { name: metadata.name } },
      { name: 'rag-scratch', emptyDir: {} },
      ...((runtime.volumes ?? []) as NonNullable<PodSpec['volumes']>),
    ],
    affinity: runtime.affinity,
    topologySpreadConstraints: runtime.topologySpreadConstraints as PodSpec['topologySpreadConstraints'],
  };
  return {
    metadata,
    spec: {
      replicas: runtime.replicas,
      revisionHistoryLimit: 2,
      selector: { matchLabels: selector },
      strategy: { type: 'RollingUpdate', rollingUpdate: { maxUnavailable: 0, maxSurge: '25%' } },
      template: {
        metadata: { labels: { ...runtime.podLabels, ...selector }, annotations: runtime.podAnnotations },
        spec,
      },
    },
  };
}

function buildContainer(
  metadata: Metadata,
  pipeline: Pipeline,
  { revision, formerEndpoints, formerKeys }: RuntimePlan,
  { image, imagePullPolicy }: OperatorSettings,
): Container {
  const { runtime } = pipeline.spec;
  const secrets = [
    ...listSecretReferences(pipeline),
    ...formerKeys,
    { variable: ENV.apiToken, name: metadata.name, key: TOKEN_KEY },
    { variable: ENV.apiWriteToken, name: getWriteSecretName(pipeline.metadata.name), key: TOKEN_KEY },
  ];
  const { env = [] } = runtime;
  const fromSecrets = env.filter(({ valueFrom }) => valueFrom?.secretKeyRef).map(({ name }) => name);
  return {
    name: 'runtime',
    image,
    imagePullPolicy,
    args: ['consume', '--file', MANIFEST_PATH, '--host', 'all', '--port', String(RUNTIME_PORT)],
    env: [
      { name: ENV.revision, value: revision },
      { name: 'RAG_CACHE_DIR', value: '/tmp/cache' },
      // Kubernetes expands $(NAME) in a value, unless the dollar is doubled.
      { name: ENV.formerEndpoints, value: JSON.stringify(formerEndpoints).replaceAll('$', '$$$$') },
      ...(fromSecrets.length > 0 ? [{ name: ENV.secretVariables, value: fromSecrets.join(',') }] : []),
      // Before the Secrets, so that Kubernetes cannot expand $(NAME) in a user's value to one of them.
      ...(env as NonNullable<Container['env']>),
      ...buildSecretEnv(secrets),
    ],
    ports: [{ name: 'http', protocol: 'TCP', containerPort: RUNTIME_PORT }],
    readinessProbe: { httpGet: { path: '/readyz', port: 'http' }, periodSeconds: 3, timeoutSeconds: 5 },
    // Lenient, since a very large document can keep the process busy for a while.
    livenessProbe: {
      httpGet: { path: '/healthz', port: 'http' },
      periodSeconds: 15,
      timeoutSeconds: 10,
      failureThreshold: 8,
    },
    lifecycle: { preStop: { sleep: { seconds: DRAIN_SECONDS } } },
    resources: runtime.resources as Container['resources'],
    securityContext: RESTRICTED_SECURITY_CONTEXT,
    volumeMounts: [
      MANIFEST_MOUNT,
      { name: 'rag-scratch', mountPath: '/tmp' },
      ...((runtime.volumeMounts ?? []) as NonNullable<Container['volumeMounts']>),
    ],
  };
}
