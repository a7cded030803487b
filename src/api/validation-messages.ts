import { distance } from 'fastest-levenshtein';
import { z } from 'zod';

/** One line per fault, each starting with its path. The error must come from a parse with `reportInput`. */
export function describeIssues(error: z.ZodError, schema: z.ZodType): string[] {
  return error.issues.flatMap((issue) => {
    if (issue.code === 'unrecognized_keys') {
      const known = listFields(schema, issue.path);
      return issue.keys.map(
        (key) => `${z.core.toDotPath([...issue.path, key])}: unknown field; ${suggestField(key, known)}`,
      );
    }
    // A name that a map does not allow.
    if (issue.code === 'invalid_key')
      return issue.issues.map(
        ({ message }) =>
          `${z.core.toDotPath(issue.path)}: as a name, ${message.replace(/^[A-Z]/, (first) => first.toLowerCase())}`,
      );
    const missing = issue.input === undefined && ['invalid_type', 'invalid_value'].includes(issue.code);
    const message = missing ? 'is required' : issue.message.replace(/^Invalid (input|option): /, '');
    return issue.path.length === 0 ? message : `${z.core.toDotPath(issue.path)}: ${message}`;
  });
}

function suggestField(key: string, known: string[]): string {
  if (known.length === 0) return 'there are none here';
  const near = known.find(
    (name) => distance(name.toLowerCase(), key.toLowerCase()) <= Math.min(2, key.length / 3),
  );
  return near === undefined ? `the fields here are ${known.join(', ')}` : `did you mean "${near}"?`;
}

function listFields(schema: unknown, path: PropertyKey[]): string[] {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return listFields(schema.unwrap(), path);
  }
  const [step, ...rest] = path;
  if (schema instanceof z.ZodArray) return listFields(schema.element, rest);
  if (schema instanceof z.ZodRecord) return listFields(schema.valueType, rest);
  if (!(schema instanceof z.ZodObject)) return [];
  return step === undefined ? Object.keys(schema.shape) : listFields(schema.shape[String(step)], rest);
}
