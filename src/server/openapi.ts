import { generateSpecs } from 'hono-openapi';
import { version } from '../common/version.js';
import { describeContent } from './middleware/describe.js';
import { apiRoutes } from './routes/api.js';
import { errorSchema } from './schemas.js';

/** The API's description, from the middleware that checks its requests. */
export function buildOpenApiDocument(): Promise<object> {
  const bearer = { type: 'http', scheme: 'bearer' } as const;
  const error = {
    description:
      '400 a bad request, 401 or 403 a wrong token, 404 no such document, 409 not for this pipeline, 413 or 431 too large, 429 too many requests (see Retry-After), 502 the chat model failed, 503 a dependency is down.',
    content: describeContent(errorSchema),
  };
  return generateSpecs(apiRoutes, {
    documentation: {
      // The library would fill in a description of its own.
      info: { title: 'rag-operator', version, description: undefined },
      components: {
        securitySchemes: { scoped: { ...bearer, bearerFormat: 'JWT' }, read: bearer, write: bearer },
        responses: { error },
      },
    },
  });
}
