import type { Pipeline } from '../../api/pipeline.js';
import type { Container, PodSpec } from '../../kube/kinds.js';
import type { OperatorSettings } from '../context.js';
import type { SecretVariable } from '../secrets/references.js';
import { MANIFEST_FILE } from './config-map.js';

export const MANIFEST_MOUNT = { name: 'rag-config', mountPath: '/etc/rag', readOnly: true };
export const MANIFEST_PATH = `${MANIFEST_MOUNT.mountPath}/${MANIFEST_FILE}`;

export const RESTRICTED_SECURITY_CONTEXT = {
  allowPrivilegeEscalation: false,
  readOnlyRootFilesystem: true,
  capabilities: { drop: ['ALL'] },
};

/**
 * What all of a pipeline's pods share: the `restricted` Pod Security level, no API token, and where they may run.
 * `user` is the image's. Unless the platform assigns one it must be stated, since Debezium's image gives only a name.
 */
export function buildBasePodSpec(
  { spec: { runtime } }: Pipeline,
  user: number,
  { platformAssignsIds }: Pick<OperatorSettings, 'platformAssignsIds'>,
): Omit<PodSpec, 'containers'> {
  return {
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: {
      runAsNonRoot: true,
      ...(!platformAssignsIds && { runAsUser: user, runAsGroup: user, fsGroup: user }),
      seccompProfile: { type: 'RuntimeDefault' },
      ...runtime.securityContext,
    },
    nodeSelector: runtime.nodeSelector,
    tolerations: runtime.tolerations,
    priorityClassName: runtime.priorityClassName,
    imagePullSecrets: runtime.imagePullSecrets,
  };
}

export function buildSecretEnv(uses: SecretVariable[]): NonNullable<Container['env']> {
  return uses.map(({ variable, name, key, optional }) => ({
    name: variable,
    valueFrom: { secretKeyRef: { name, key, optional } },
  }));
}
