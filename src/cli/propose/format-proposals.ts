import { stringify } from 'yaml';
import type { Where } from '../../api/condition.js';
import type { RelationProposal } from './propose-relations.js';

/** Comments for the end of `spec.document`. Each proposal is one line, which is valid once its `# ` is removed. */
export function formatProposals(where: Where | undefined, relations: RelationProposal[]): string {
  const lines = where
    ? ['To index only some of the rows, uncomment this.', `where: ${formatInline(where)}`]
    : [];
  if (relations.length > 0)
    lines.push(
      'To join other tables, uncomment "relations" and those that you want, and use them in the template.',
      'relations:',
      ...relations.map(
        ({ name, path, relation }) =>
          `  ${formatInline(name)}: ${formatInline(relation)} # {{${path}.${relation.columns[0] ?? ''}}}`,
      ),
    );
  return lines.map((line) => `    # ${line}\n`).join('');
}

/** Kubernetes reads YAML 1.1, in which a bare `on` or `no` is no text, and more characters end a line. */
function formatInline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(formatInline).join(', ')}]`;
  if (typeof value === 'object' && value !== null) {
    const entries = Object.entries(value).map(
      ([name, inner]) => `${formatInline(name)}: ${formatInline(inner)}`,
    );
    return `{ ${entries.join(', ')} }`;
  }
  if (typeof value === 'string' && /^-?[a-z_][\w.-]*$/i.test(value))
    return stringify(value, { compat: 'yaml-1.1', lineWidth: 0 }).trim();
  return JSON.stringify(value).replace(
    /[\u007f-\u009f\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
