import { z } from 'zod';
import { objectName } from './fields.js';

/** A Kubernetes structure that is passed on as it is. The API server checks it when the Deployment is applied. */
const passThrough = z.record(z.string(), z.unknown());

const texts = z.record(z.string(), z.string());
const quantities = z.record(z.string(), z.union([z.number(), z.string()]));
const source = (kind: string): z.ZodOptional<typeof passThrough> =>
  passThrough.optional().describe(`A ${kind} volume source.`);

// Only kinds that the `restricted` Pod Security level allows, less `projected`, which can hold an API token.
const volume = z.strictObject({
  name: objectName.describe('The name that volumeMounts use.'),
  configMap: source('configMap'),
  secret: source('secret'),
  emptyDir: source('emptyDir'),
  persistentVolumeClaim: source('persistentVolumeClaim'),
  ephemeral: source('ephemeral'),
  csi: source('csi'),
  image: source('image'),
  downwardAPI: source('downwardAPI'),
});

const keyRef = (kind: string): z.ZodType<{ name: string; key: string; optional?: boolean }> =>
  z.strictObject({
    name: objectName.describe(`A ${kind} in the pipeline's namespace.`),
    key: z.string().min(1).describe(`The key within that ${kind}.`),
    optional: z.boolean().optional().describe('Whether the pods run without it.'),
  });

const valueSource = z.strictObject({
  secretKeyRef: keyRef('Secret').optional().describe("A Secret's value. The pods roll when it changes."),
  configMapKeyRef: keyRef('ConfigMap')
    .optional()
    .describe("A ConfigMap's value. The pods roll when it changes."),
  fieldRef: passThrough.optional().describe('A field of the pod.'),
  resourceFieldRef: passThrough.optional().describe('A request or a limit of the container.'),
});

const variable = z.strictObject({
  name: z
    .string()
    .regex(/^[A-Za-z_]\w*$/, 'must be letters, digits and "_"')
    .describe("The variable's name."),
  value: z.string().optional().describe('Its value, which is not secret.'),
  valueFrom: valueSource.optional().describe('Where its value comes from, in place of value.'),
});

const id = (min: number): z.ZodInt =>
  z
    .int()
    .min(min)
    .max(2 ** 31 - 1);

const profile = z.strictObject({
  type: z.enum(['RuntimeDefault', 'Localhost']).describe('The kind of profile.'),
  localhostProfile: z.string().optional().describe('With Localhost, the profile on the node.'),
});

// Only what the `restricted` Pod Security level allows, so that a pipeline is no way to a privileged pod.
const securityContext = z.strictObject({
  runAsUser: id(1).optional().describe("The containers' user."),
  runAsGroup: id(0).optional().describe('Their group.'),
  runAsNonRoot: z.literal(true).optional().describe('It is always true.'),
  fsGroup: id(0).optional().describe('The group that owns the volumes.'),
  fsGroupChangePolicy: z
    .enum(['Always', 'OnRootMismatch'])
    .optional()
    .describe("When a volume's files are given to that group."),
  supplementalGroups: z.array(id(0)).optional().describe('More groups.'),
  seLinuxOptions: z
    .strictObject({ level: z.string().describe('The level, such as s0:c26,c5.') })
    .optional()
    .describe('The SELinux label.'),
  seccompProfile: profile.optional().describe('By default RuntimeDefault.'),
  appArmorProfile: profile.optional().describe('The AppArmor profile.'),
});

const resources = z.strictObject({
  requests: quantities.optional().describe('What the container is guaranteed.'),
  limits: quantities.optional().describe('The most that it may use.'),
});

export function resourcesField(byDefault: z.output<typeof resources>): z.ZodDefault<typeof resources> {
  return resources.default(byDefault).describe("The container's CPU and memory.");
}

export const podFields = {
  resources: resourcesField({ requests: { cpu: '100m', memory: '256Mi' } }),
  nodeSelector: texts.optional().describe('Labels that a node must have.'),
  affinity: passThrough.optional().describe("The pods' affinity."),
  tolerations: z.array(passThrough).optional().describe("The pods' tolerations."),
  topologySpreadConstraints: z.array(passThrough).optional().describe('How the pods are spread.'),
  priorityClassName: objectName.optional().describe("The pods' priority class."),
  podLabels: texts.optional().describe('Labels to add to the pods.'),
  podAnnotations: texts.optional().describe('Annotations to add to the pods.'),
  securityContext: securityContext
    .optional()
    .describe("Fields to set in the security context of the pods, Debezium's included."),
  env: z.array(variable).optional().describe('Environment variables to add, such as HF_ENDPOINT.'),
  volumes: z.array(volume).optional().describe('Volumes to add, such as one that holds a local model.'),
  volumeMounts: z.array(passThrough).optional().describe('Where those volumes are mounted.'),
  imagePullSecrets: z
    .array(z.strictObject({ name: objectName.describe("A Secret in the pipeline's namespace.") }))
    .optional()
    .describe("Secrets to pull the operator's image with."),
};
