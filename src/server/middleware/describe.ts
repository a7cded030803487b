import type { MiddlewareHandler } from 'hono';
import { describeRoute, type DescribeRouteOptions, resolver, uniqueSymbol } from 'hono-openapi';
import type { z } from 'zod';
import { NDJSON } from '../json-lines.js';

/** Schemas are described as clients write them, and a custom one by its `meta` alone. */
export const JSON_SCHEMA_OPTIONS = { io: 'input', unrepresentable: 'any' } as const;

interface Operation {
  id: string;
  summary: string;
  /** Of a successful response, or of each of its lines. */
  schema: z.ZodType;
  contentType?: string;
  /** Of each line, where the response may also be a stream. */
  lineSchema?: z.ZodType;
  /** What each status other than an error's means. */
  statuses: Record<number, string>;
}

/** Puts a route in the OpenAPI document. Its other middleware adds its security, parameters and body. */
export function describeOperation({
  id,
  summary,
  schema,
  contentType,
  lineSchema,
  statuses,
}: Operation): MiddlewareHandler {
  const content = {
    ...describeContent(schema, contentType),
    ...(lineSchema && describeContent(lineSchema, NDJSON)),
  };
  const responses = Object.entries(statuses).map(
    ([status, description]) => [status, { description, content }] as const,
  );
  return describeRoute({
    operationId: id,
    summary,
    responses: { ...Object.fromEntries(responses), default: { $ref: '#/components/responses/error' } },
  });
}

export function describeContent(
  schema: z.ZodType,
  contentType = 'application/json',
): Record<string, { schema: ReturnType<typeof resolver> }> {
  return { [contentType]: { schema: resolver(schema, { options: JSON_SCHEMA_OPTIONS }) } };
}

/** Has a middleware add to the description of each route that uses it, so that the two cannot differ. */
export function withDescription<Middleware extends object>(
  spec: DescribeRouteOptions,
  middleware: Middleware,
): Middleware {
  return Object.assign(middleware, { [uniqueSymbol]: { spec } });
}
