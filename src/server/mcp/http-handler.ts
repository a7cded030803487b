import { createMcpHandler } from '@modelcontextprotocol/server';
import type { Pipeline } from '../../api/pipeline.js';
import { createServerFactory, type ToolBackend } from './tools.js';

/** Answers one request of MCP's HTTP transport, whose body has been read. No session is kept, so any pod may take the next. */
export type McpHandler = (request: Request, body: object, backend: ToolBackend) => Promise<Response>;

export function createHttpHandler(pipeline: Pipeline): McpHandler {
  const createServer = createServerFactory(pipeline);
  // The tools never change, so a subscription would only hold a connection open.
  const options = { maxSubscriptions: 0 };
  return (request, parsedBody, backend) =>
    createMcpHandler(() => createServer(backend), options).fetch(request, { parsedBody });
}
