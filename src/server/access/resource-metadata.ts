import type { IncomingHttpHeaders } from 'node:http';
import { Hono } from 'hono';
import type { HttpEnv } from '../../common/http/context.js';
import { jsonResponse } from '../../common/http/responses.js';

const PATH = '/.well-known/oauth-protected-resource';

/** Where the client reached this server. A host that could break out of a header's quotes is not repeated. */
function readOwnOrigin({ host = '', 'x-forwarded-proto': scheme }: IncomingHttpHeaders): string {
  return `${scheme === 'https' ? 'https' : 'http'}://${/^[\w.:[\]-]+$/.test(host) ? host : 'localhost'}`;
}

/** The WWW-Authenticate header that leads an OAuth client to the issuer. */
export function buildChallenge(headers: IncomingHttpHeaders): string {
  return `Bearer resource_metadata="${readOwnOrigin(headers)}${PATH}/mcp"`;
}

/** RFC 9728's description of a protected resource, which MCP clients read to find the issuer. */
export function createResourceMetadataRoutes(issuer: string): Hono<HttpEnv> {
  const routes = new Hono<HttpEnv>();
  for (const resource of ['', '/mcp'])
    routes.get(PATH + resource, (c) =>
      jsonResponse(200, {
        resource: readOwnOrigin(c.env.incoming.headers) + resource,
        authorization_servers: [issuer],
        bearer_methods_supported: ['header'],
      }),
    );
  return routes;
}
