import { Hono } from 'hono';
import { jsonResponse } from '../../common/http/responses.js';
import { type SummaryReader, summarySchema } from '../../runtime/index-summary.js';
import type { RouteEnv } from '../context.js';
import { admit } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery } from '../middleware/validation.js';

export interface StatusServices {
  summary: SummaryReader;
}

export const statusRoutes = new Hono<RouteEnv<StatusServices>>();

statusRoutes.get(
  '/v1/status',
  describeOperation({
    id: 'status',
    summary: "Read the pipeline's counts.",
    schema: summarySchema,
    statuses: { 200: 'The counts.' },
  }),
  authorize('read'),
  admit('read'),
  refuseQuery,
  async (c) => jsonResponse(200, await c.var.services.summary()),
);
