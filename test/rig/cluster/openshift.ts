import { apply, kubectl, run } from './kubectl.js';

/** The first ID of a namespace's range. */
export const ASSIGNED_ID = 1_000_650_000;

const NAME = 'securitycontextconstraints.security.openshift.io';

const constraints = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: NAME },
  spec: {
    group: 'security.openshift.io',
    scope: 'Cluster',
    names: { kind: 'SecurityContextConstraints', plural: 'securitycontextconstraints' },
    versions: [{ name: 'v1', served: true, storage: true, schema: { openAPIV3Schema: { type: 'object' } } }],
  },
};

function policy(version: string, kind: string, spec: object, binding: object = {}) {
  const common = {
    apiVersion: `admissionregistration.k8s.io/${version}`,
    metadata: { name: 'restricted-v2' },
  };
  const resourceRules = [
    { apiGroups: [''], apiVersions: ['v1'], operations: ['CREATE'], resources: ['pods'] },
  ];
  const namespaceSelector = { matchLabels: { scc: 'restricted-v2' } };
  return [
    { ...common, kind, spec: { matchConstraints: { resourceRules, namespaceSelector }, ...spec } },
    { ...common, kind: `${kind}Binding`, spec: { policyName: 'restricted-v2', ...binding } },
  ];
}

const assign = (field: string) => ({
  patchType: 'JSONPatch',
  jsonPatch: {
    expression: `has(object.spec.securityContext.${field}) ? [] : [JSONPatch{op: 'add', path: '/spec/securityContext/${field}', value: ${ASSIGNED_ID}}]`,
  },
});

const inRange = [
  `object.spec.securityContext.runAsUser == ${ASSIGNED_ID} && object.spec.securityContext.fsGroup == ${ASSIGNED_ID}`,
  '(object.spec.containers + object.spec.?initContainers.orValue([])).all(one, !one.?securityContext.?runAsUser.hasValue())',
].map((expression) => ({ expression, message: 'the user or fsGroup is not in the range' }));

/**
 * Makes the cluster like OpenShift in two ways: it has that API, and in namespaces labelled `scc=restricted-v2` it
 * assigns a pod's user and fsGroup and refuses any others. The result undoes that.
 */
export async function imitateOpenShift() {
  const stable = await kubectl('get', '--raw', '/apis/admissionregistration.k8s.io/v1');
  const isBeta = !stable.includes('MutatingAdmissionPolicy');
  const items = [
    constraints,
    ...policy(isBeta ? 'v1beta1' : 'v1', 'MutatingAdmissionPolicy', {
      reinvocationPolicy: 'Never',
      mutations: ['runAsUser', 'fsGroup'].map(assign),
    }),
    ...policy('v1', 'ValidatingAdmissionPolicy', { validations: inRange }, { validationActions: ['Deny'] }),
  ];
  await apply(items);
  await kubectl('wait', '--for=condition=Established', `crd/${NAME}`);
  return () =>
    run('kubectl', ['delete', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
}
