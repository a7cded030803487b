import type { Pipeline } from '../../api/pipeline.js';
import { getPodSelector, RUNTIME_PORT } from '../../api/resource-names.js';
import type { Metadata, Service } from '../../kube/kinds.js';

export function buildService(metadata: Metadata, pipeline: Pipeline): Service {
  const ports = [{ name: 'http', protocol: 'TCP', port: RUNTIME_PORT, targetPort: 'http' }];
  return { metadata, spec: { selector: getPodSelector(pipeline.metadata.name), ports } };
}

export function buildSearchUrl({ name, namespace }: Metadata): string {
  return `http://${name}.${namespace}.svc:${RUNTIME_PORT}/v1/search`;
}
