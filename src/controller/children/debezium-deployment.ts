import { ENV } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import { getChildName, getPodSelector } from '../../api/resource-names.js';
import type { PostgresSpec } from '../../api/spec/postgres.js';
import { CONFIG_FOLDER } from '../../debezium/config-files.js';
import type { CaptureTarget } from '../../debezium/settings.js';
import type { Container, Deployment, Metadata } from '../../kube/kinds.js';
import type { OperatorSettings } from '../context.js';
import { isForDebezium, listSecretReferences } from '../secrets/references.js';
import {
  buildBasePodSpec,
  buildSecretEnv,
  MANIFEST_MOUNT,
  MANIFEST_PATH,
  RESTRICTED_SECURITY_CONTEXT,
} from './pod-template.js';

/** The user of Debezium Server's image. */
const USER = 185;
const CONFIG_MOUNT = { name: 'debezium-config', mountPath: CONFIG_FOLDER };
const HEALTH = { httpGet: { path: '/q/health/live', port: 8080 }, timeoutSeconds: 5 };

export interface DebeziumPlan {
  spec: PostgresSpec['debezium'];
  target: CaptureTarget;
  /** Names the configuration and the Secrets' values. */
  revision: string;
}

/** Our own image writes the configuration as the pod starts, so that no object but the user's Secrets holds a password. */
export function buildDebeziumDeployment(
  metadata: Metadata,
  pipeline: Pipeline,
  { spec, target, revision }: DebeziumPlan,
  { image, imagePullPolicy, platformAssignsIds }: OperatorSettings,
): Deployment {
  const { name } = pipeline.metadata;
  const selector = getPodSelector(name, 'debezium');
  const resources = spec.resources as Container['resources'];
  // Kubernetes expands $(NAME) in an argument, unless the dollar is doubled.
  const selection = [
    ...target.omitted.map((column) => `--omit=${column}`),
    ...(target.related ? [`--related=${JSON.stringify(target.related)}`] : []),
  ].map((argument) => argument.replaceAll('$', '$$$$'));
  const configure: Container = {
    name: 'configure',
    image,
    imagePullPolicy,
    args: [
      'debezium-config',
      '--file',
      MANIFEST_PATH,
      '--slot',
      target.slot,
      '--out',
      CONFIG_FOLDER,
      ...selection,
    ],
    env: [
      { name: ENV.revision, value: revision },
      ...buildSecretEnv(listSecretReferences(pipeline).filter(isForDebezium)),
    ],
    resources,
    securityContext: RESTRICTED_SECURITY_CONTEXT,
    volumeMounts: [MANIFEST_MOUNT, CONFIG_MOUNT],
  };
  const server: Container = {
    name: 'debezium',
    image: spec.image,
    env: [{ name: 'JAVA_TOOL_OPTIONS', value: buildJavaOptions(spec) }],
    // Java starts slowly on a small share of a core.
    startupProbe: { ...HEALTH, periodSeconds: 2, failureThreshold: 300 },
    readinessProbe: { ...HEALTH, periodSeconds: 10 },
    livenessProbe: { ...HEALTH, periodSeconds: 10, failureThreshold: 6 },
    resources,
    securityContext: { ...RESTRICTED_SECURITY_CONTEXT, readOnlyRootFilesystem: false },
    volumeMounts: [{ ...CONFIG_MOUNT, readOnly: true }],
  };
  const { podLabels, podAnnotations } = pipeline.spec.runtime;
  return {
    metadata,
    spec: {
      replicas: 1,
      revisionHistoryLimit: 2,
      selector: { matchLabels: selector },
      // A slot has one reader.
      strategy: { type: 'Recreate' },
      template: {
        metadata: { labels: { ...podLabels, ...selector }, annotations: podAnnotations },
        spec: {
          ...buildBasePodSpec(pipeline, USER, { platformAssignsIds }),
          initContainers: [configure],
          containers: [server],
          volumes: [
            { name: MANIFEST_MOUNT.name, configMap: { name: getChildName(name) } },
            { name: CONFIG_MOUNT.name, emptyDir: { medium: 'Memory' } },
          ],
        },
      },
    },
  };
}

/**
 * By itself Java takes a quarter of the limit for its heap, and lives on, half dead, when that runs out. The other half
 * is for classes, compiled code, threads and buffers.
 */
function buildJavaOptions({ resources }: DebeziumPlan['spec']): string {
  const heap = resources.limits?.['memory'] === undefined ? '' : '-XX:MaxRAMPercentage=50 ';
  return `${heap}-XX:+ExitOnOutOfMemoryError`;
}
