import { Hono } from 'hono';
import { jsonResponse } from '../../common/http/responses.js';
import type { Ask } from '../../search/answers/answerer.js';
import {
  answerLineSchema,
  answerRequestSchema,
  answerSchema,
  collectAnswer,
} from '../../search/answers/request.js';
import type { RouteEnv } from '../context.js';
import { streamItems } from '../json-lines.js';
import { admit } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery, validateBody } from '../middleware/validation.js';
import { LIMITS } from '../schemas.js';

export interface AnswerServices {
  ask: Ask;
}

export const answerRoutes = new Hono<RouteEnv<AnswerServices>>();

answerRoutes.post(
  '/v1/answer',
  describeOperation({
    id: 'answer',
    summary: 'Have a chat model answer a question from the hits, with citations.',
    schema: answerSchema,
    lineSchema: answerLineSchema,
    statuses: {
      200: 'The answer, or with stream its lines. A stream that fails ends with a line of {"error": message}.',
    },
  }),
  authorize('scoped'),
  admit('answer'),
  refuseQuery,
  validateBody(answerRequestSchema, LIMITS.searchBytes),
  async (c) => {
    const { services, tenant, closed, caller } = c.var;
    const request = c.req.valid('json');
    const lines = services.ask(request, { tenant, signal: closed, isOutsider: caller === 'scoped' });
    return request.stream ? streamItems(c, lines) : jsonResponse(200, await collectAnswer(lines));
  },
);
