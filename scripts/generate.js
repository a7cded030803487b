// Writes the files that derive from the zod schema. With --check it fails if one is stale.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { customResourceDefinition, resourceSchema } from '../dist/api/crd.js';
import { buildOpenApiDocument } from '../dist/server/openapi.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const NOTICE = 'Generated from src/api by `npm run generate`.';

function formatType(schema) {
  if (schema.enum) return schema.enum.map((value) => `\`${value}\``).join(', ');
  if (schema.items) return `list of ${formatType(schema.items)}`;
  if (schema.additionalProperties) return `map of ${formatType(schema.additionalProperties)}`;
  const range = schema.minimum === undefined ? '' : ` ${schema.minimum} to ${schema.maximum ?? 'any'}`;
  return (schema.type ?? 'quantity') + range;
}

function buildRows(schema, path) {
  return Object.entries(schema.properties ?? {}).flatMap(([name, field]) => {
    const fixed = (field['x-kubernetes-validations'] ?? []).filter(({ rule }) => rule.includes('oldSelf'));
    const meaning = [field.description, ...fixed.map(({ message }) => `In a cluster: ${message}.`)].join(' ');
    const given =
      field.default === undefined || JSON.stringify(field.default) === '{}'
        ? ''
        : `\`${JSON.stringify(field.default)}\``;
    const row = `| \`${path}${name}\` | ${formatType(field)} | ${given} | ${meaning.replace(/[|*_]/g, '\\$&')} |`;
    const { items, additionalProperties: values } = field;
    return [
      row,
      ...buildRows(items ?? values ?? field, `${path}${name}${items ? '[]' : values ? '.NAME' : ''}.`),
    ];
  });
}

function buildReference() {
  const { properties, 'x-kubernetes-validations': rules } = resourceSchema();
  const table = (schema) =>
    ['| Field | Type | Default | Meaning |', '| --- | --- | --- | --- |', ...buildRows(schema, '')].join(
      '\n',
    );
  const sections = [
    `<!-- ${NOTICE} -->`,
    '# RagPipeline fields',
    'An unknown field is an error. In a cluster, these rules hold too:',
    rules.map(({ message }) => `- ${message.replace(/^[\w.]+/, '`$&`')}`).join('\n'),
    '## spec',
    table(properties.spec),
    '## status',
    table(properties.status),
  ];
  return `${sections.join('\n\n')}\n`;
}

// Kubernetes reads YAML 1.1, in which more bare words are booleans.
const crd = `# ${NOTICE}\n${stringify(customResourceDefinition(), { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false })}`;
const files = {
  'crds/ragpipelines.yaml': crd,
  'charts/rag-operator/files/ragpipelines.yaml': crd,
  'docs/reference.md': buildReference(),
  'docs/openapi.json': `${JSON.stringify(await buildOpenApiDocument(), null, 2)}\n`,
};

for (const [path, content] of Object.entries(files)) {
  if (!process.argv.includes('--check')) writeFileSync(path, content);
  else if (!existsSync(path) || readFileSync(path, 'utf8') !== content) {
    console.error(`${path} is stale; run npm run generate`);
    process.exitCode = 1;
  }
}
