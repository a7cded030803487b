import { z } from 'zod';
import { version } from '../common/version.js';
import type { Operation } from './middleware/validation.js';
import { type Api, OPERATIONS } from './routes/documents.js';
import { errorSchema } from './schemas.js';

function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.JSONSchema {
  return { ...z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }), $schema: undefined };
}

const contentOf = (schema: z.ZodType, type = 'application/json'): object => ({
  [type]: { schema: jsonSchemaOf(schema) },
});

function describe({ name, path, summary, right, parameters, body, reply }: Operation<Api>): object {
  const query = Object.entries((parameters && jsonSchemaOf(parameters).properties) ?? {}).map(
    ([field, schema]) => ({
      name: field,
      in: 'query',
      ...(field === 'filter' ? { content: { 'application/json': { schema } } } : { schema }),
    }),
  );
  const inPath = path.endsWith('{id}')
    ? [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }]
    : [];
  const replies = Object.entries(reply.statuses).map(([status, description]): [string, object] => [
    status,
    { description, content: contentOf(reply.schema, reply.type) },
  ]);
  return {
    operationId: name,
    summary,
    security: right === 'read' ? [{ read: [] }, { write: [] }] : [{ write: [] }],
    parameters: [...inPath, ...query],
    requestBody: body && {
      required: true,
      description: `At most ${body.maxBytes} bytes.`,
      content: contentOf(body.schema),
    },
    responses: { ...Object.fromEntries(replies), default: { $ref: '#/components/responses/error' } },
  };
}

/** The API's description, from the schemas that check its requests. */
export function openApiDocument(): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of OPERATIONS)
    (paths[operation.path] ??= {})[operation.method.toLowerCase()] = describe(operation);
  const bearer = { type: 'http', scheme: 'bearer' };
  const error = {
    description:
      '400 a bad request, 401 or 403 a wrong token, 404 no such document, 409 not for this pipeline, 413 or 431 too large, 429 too many requests (see Retry-After), 503 a dependency is down.',
    content: contentOf(errorSchema),
  };
  return {
    openapi: '3.1.0',
    info: { title: 'rag-operator', version },
    paths,
    components: { securitySchemes: { read: bearer, write: bearer }, responses: { error } },
  };
}
