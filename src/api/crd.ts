import { z } from 'zod';
import { CLUSTER_RULES } from './cluster-rules.js';
import { GROUP, KIND, PLURAL, specSchema, VERSION } from './pipeline.js';
import { DEFAULT_EXCHANGE } from './spec/source.js';
import { statusSchema } from './status.js';

type JsonSchema = z.core.JSONSchema.JSONSchema;

const IMMUTABLE_MESSAGE = 'cannot change, since the stored index would be left behind';

/** CEL rules by the path that they sit on. `validate.ts` repeats the cross-field ones for manifest files. A rule must also hold for a field's bare default, hence `has`. */
const RULES: Record<string, [rule: string, message: string][]> = {
  'spec.source.epoch': [['self >= oldSelf', 'cannot go down']],
  'spec.store.surrealdb.namespace': [['self == oldSelf', IMMUTABLE_MESSAGE]],
  'spec.store.surrealdb.database': [['self == oldSelf', IMMUTABLE_MESSAGE]],
  'spec.store.surrealdb': [
    [
      "(has(self.tablePrefix) ? self.tablePrefix : '') == (has(oldSelf.tablePrefix) ? oldSelf.tablePrefix : '')",
      `tablePrefix ${IMMUTABLE_MESSAGE}`,
    ],
  ],
  'spec.source': [
    [
      "!has(self.format) || self.format != 'json' || has(self.versionColumn) || !has(self.rabbitmq.singleActiveConsumer) || self.rabbitmq.singleActiveConsumer",
      'plain documents have no order without rabbitmq.singleActiveConsumer or versionColumn',
    ],
    ["!has(self.postgres) || self.format == 'debezium'", 'format must be debezium with postgres'],
    [
      `!has(self.postgres) || (self.rabbitmq.exchange == '${DEFAULT_EXCHANGE}' && self.rabbitmq.routingKeys == ['#'])`,
      'leave out rabbitmq.exchange and rabbitmq.routingKeys; with postgres the pipeline has its own',
    ],
  ],
  'spec.chunking': [
    [
      '!has(self.overlapTokens) || self.overlapTokens * 2 <= self.maxTokens',
      'overlapTokens must be at most half of maxTokens',
    ],
  ],
  'spec.runtime.autoscaling': [
    ['self.minReplicas <= self.maxReplicas', 'minReplicas must be at most maxReplicas'],
  ],
  'spec.embedding': [
    [
      "self.provider == 'local' || !has(self.useModelSettings)",
      'useModelSettings is only for the provider local',
    ],
    [
      "self.provider != 'none' || !(has(self.documentPrefix) || has(self.queryPrefix) || has(self.caSecretRef))",
      'documentPrefix, queryPrefix and caSecretRef do nothing with the provider none',
    ],
    [
      "self.provider != 'local' || !has(self.baseUrl)",
      'the local provider has no baseUrl; for a server, use provider openai',
    ],
  ],
  'spec.document': [
    ['!has(self.key) || self.key.all(name, !(name in self.exclude))', 'a key column cannot be excluded'],
  ],
};

/** A misspelt key indexes nothing, and must be correctable. The rule reads the status, so it sits on the root. */
const KEY_RULE = {
  rule: 'self.spec.document.key == oldSelf.spec.document.key || (has(oldSelf.status) && has(oldSelf.status.documents) && oldSelf.status.documents == 0 && (!has(oldSelf.status.leftOutRows) || oldSelf.status.leftOutRows == 0))',
  message:
    "spec.document.key: cannot change unless status.documents is 0 and no row is left out, since it is the stored documents' identity",
};

const PRINTER_COLUMNS = [
  ['Ready', 'string', '.status.conditions[?(@.type=="Ready")].status', 0],
  ['Documents', 'integer', '.status.documents', 0],
  ['Backlog', 'integer', '.status.backlog', 0],
  ['DLQ', 'integer', '.status.deadLetters', 0],
  ['Index', 'string', '.status.index.summary', 0],
  ['Age', 'date', '.metadata.creationTimestamp', 0],
  ['Model', 'string', '.status.generations[0].model', 1],
  ['Message', 'string', '.status.conditions[?(@.type=="Ready")].message', 1],
] as const;

/** The schema of the whole resource, in the subset of OpenAPI that Kubernetes takes. */
export function resourceSchema(): JsonSchema {
  const convert = (schema: z.ZodType, path: string): JsonSchema =>
    toStructuralSchema(z.toJSONSchema(schema, { io: 'input' }), path);
  return {
    type: 'object',
    description: "Keeps a hybrid search index in SurrealDB in step with a database's change events.",
    required: ['spec'],
    properties: {
      apiVersion: { type: 'string' },
      kind: { type: 'string' },
      metadata: { type: 'object' },
      spec: { description: 'What to index, and how.', ...convert(specSchema, 'spec') },
      // The default makes kstatus see a resource that no operator has looked at yet as in progress.
      status: {
        description: 'What the operator last saw.',
        default: { observedGeneration: -1 },
        ...convert(statusSchema, 'status'),
      },
    },
    'x-kubernetes-validations': [
      ...CLUSTER_RULES.map(({ cel, message }) => ({ rule: cel, message })),
      KEY_RULE,
    ],
  };
}

export function customResourceDefinition(): object {
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${PLURAL}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: {
        kind: KIND,
        listKind: `${KIND}List`,
        plural: PLURAL,
        singular: KIND.toLowerCase(),
        shortNames: ['rag'],
      },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: {
            status: {},
            scale: {
              specReplicasPath: '.spec.runtime.replicas',
              statusReplicasPath: '.status.replicas',
              labelSelectorPath: '.status.selector',
            },
          },
          additionalPrinterColumns: PRINTER_COLUMNS.map(([name, type, jsonPath, priority]) => ({
            name,
            type,
            jsonPath,
            priority,
          })),
          schema: { openAPIV3Schema: resourceSchema() },
        },
      ],
    },
  };
}

function toStructuralSchema(schema: JsonSchema, path: string): JsonSchema {
  const { properties, items, additionalProperties: values, anyOf } = schema;
  const result = Object.fromEntries(
    Object.entries(schema).filter(([name, value]) => {
      const unbounded = typeof value === 'number' && Math.abs(value) === Number.MAX_SAFE_INTEGER;
      return (
        !unbounded && !['$schema', 'propertyNames', 'additionalProperties', 'anyOf', 'const'].includes(name)
      );
    }),
  ) as JsonSchema;

  if (properties) {
    const fields = Object.entries(properties).map(([name, field]) => [
      name,
      toStructuralSchema(field as JsonSchema, `${path}.${name}`),
    ]);
    result.properties = Object.fromEntries(fields) as JsonSchema['properties'];
  } else if (typeof values === 'object') {
    if (Object.keys(values).length === 0) result['x-kubernetes-preserve-unknown-fields'] = true;
    else result.additionalProperties = toStructuralSchema(values, `${path}.*`);
  }
  if (schema.const !== undefined) result.enum = [schema.const];
  if (items) result.items = toStructuralSchema(items as JsonSchema, `${path}[]`);
  // The only union is a quantity, such as 0.5 or "500m".
  if (anyOf || Array.isArray(result.type)) return { 'x-kubernetes-preserve-unknown-fields': true };
  if (path === 'status.conditions')
    Object.assign(result, { 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] });
  const rules = RULES[path];
  if (rules) result['x-kubernetes-validations'] = rules.map(([rule, message]) => ({ rule, message }));
  return result;
}
