import type * as k8s from '@kubernetes/client-node';
import { GROUP, KIND, PLURAL, VERSION } from '../api/pipeline.js';
import type { PipelineStatus } from '../api/status.js';

/** An object as JSON. The client's own types have dates where JSON has text. */
type Wire<T> = T extends Date ? string : T extends object ? { [Name in keyof T]: Wire<T[Name]> } : T;

export type Metadata = Wire<k8s.V1ObjectMeta> & { name: string; namespace: string };

export interface KubeObject {
  apiVersion?: string;
  kind?: string;
  metadata: Metadata;
}

type Named<T> = Wire<Omit<T, 'metadata'>> & KubeObject;

export type ConfigMap = Named<k8s.V1ConfigMap>;
export type Deployment = Named<k8s.V1Deployment>;
export type Event = Named<k8s.CoreV1Event>;
export type Lease = Named<k8s.V1Lease>;
export type NetworkPolicy = Named<k8s.V1NetworkPolicy>;
export type Pod = Named<k8s.V1Pod>;
export type PodDisruptionBudget = Named<k8s.V1PodDisruptionBudget>;
export type Secret = Named<k8s.V1Secret>;
export type Service = Named<k8s.V1Service>;
export type Container = Wire<k8s.V1Container>;
export type PodSpec = Wire<k8s.V1PodSpec>;

/** The spec is unchecked until `parsePipeline` has seen it. */
export interface PipelineResource extends KubeObject {
  spec?: unknown;
  status?: PipelineStatus;
}

export interface Kind<T extends KubeObject = KubeObject> {
  apiVersion: string;
  kind: string;
  plural: string;
  /** Never set. It carries the type of the kind's objects. */
  object?: T;
}

export const PIPELINES: Kind<PipelineResource> = {
  apiVersion: `${GROUP}/${VERSION}`,
  kind: KIND,
  plural: PLURAL,
};
export const CONFIG_MAPS: Kind<ConfigMap> = { apiVersion: 'v1', kind: 'ConfigMap', plural: 'configmaps' };
export const DEPLOYMENTS: Kind<Deployment> = {
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  plural: 'deployments',
};
export const EVENTS: Kind<Event> = { apiVersion: 'v1', kind: 'Event', plural: 'events' };
export const LEASES: Kind<Lease> = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', plural: 'leases' };
export const PODS: Kind<Pod> = { apiVersion: 'v1', kind: 'Pod', plural: 'pods' };
export const SECRETS: Kind<Secret> = { apiVersion: 'v1', kind: 'Secret', plural: 'secrets' };
export const SERVICES: Kind<Service> = { apiVersion: 'v1', kind: 'Service', plural: 'services' };
export const DISRUPTION_BUDGETS: Kind<PodDisruptionBudget> = {
  apiVersion: 'policy/v1',
  kind: 'PodDisruptionBudget',
  plural: 'poddisruptionbudgets',
};
export const NETWORK_POLICIES: Kind<NetworkPolicy> = {
  apiVersion: 'networking.k8s.io/v1',
  kind: 'NetworkPolicy',
  plural: 'networkpolicies',
};
/** Only OpenShift has these. */
export const SECURITY_CONTEXT_CONSTRAINTS: Kind = {
  apiVersion: 'security.openshift.io/v1',
  kind: 'SecurityContextConstraints',
  plural: 'securitycontextconstraints',
};

export interface NamespacedName {
  namespace: string;
  name: string;
}

export function toObjectKey({ namespace, name }: NamespacedName): string {
  return `${namespace}/${name}`;
}

export function formatLabelSelector(labels: Record<string, string>): string {
  return Object.entries(labels)
    .map((pair) => pair.join('='))
    .join(',');
}

export function readSecretKey(secret: Secret, key: string): string | undefined {
  const data = secret.data && Object.hasOwn(secret.data, key) ? secret.data[key] : undefined;
  return data === undefined ? undefined : Buffer.from(data, 'base64').toString();
}
