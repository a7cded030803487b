import { z } from 'zod';
import { objectName } from './fields.js';

/** A Kubernetes structure that is passed on as it is. The API server checks it when the Deployment is applied. */
const passedOn = z.record(z.string(), z.unknown());

const texts = z.record(z.string(), z.string());
const quantities = z.record(z.string(), z.union([z.number(), z.string()]));
const source = (kind: string): z.ZodOptional<typeof passedOn> =>
  passedOn.optional().describe(`A ${kind} volume source.`);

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

const variable = z.strictObject({
  name: z
    .string()
    .regex(/^[A-Za-z_]\w*$/, 'must be letters, digits and "_"')
    .describe("The variable's name."),
  value: z.string().describe('Its value, which is not secret.'),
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
  affinity: passedOn.optional().describe("The pods' affinity."),
  tolerations: z.array(passedOn).optional().describe("The pods' tolerations."),
  topologySpreadConstraints: z.array(passedOn).optional().describe('How the pods are spread.'),
  priorityClassName: objectName.optional().describe("The pods' priority class."),
  podLabels: texts.optional().describe('Labels to add to the pods.'),
  podAnnotations: texts.optional().describe('Annotations to add to the pods.'),
  env: z.array(variable).optional().describe('Environment variables to add, such as HF_ENDPOINT.'),
  volumes: z.array(volume).optional().describe('Volumes to add, such as one that holds a local model.'),
  volumeMounts: z.array(passedOn).optional().describe('Where those volumes are mounted.'),
  imagePullSecrets: z
    .array(z.strictObject({ name: objectName.describe("A Secret in the pipeline's namespace.") }))
    .optional()
    .describe("Secrets to pull the operator's image with."),
};
