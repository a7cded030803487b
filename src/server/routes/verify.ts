import { Hono } from 'hono';
import { z } from 'zod';
import type { Pipeline } from '../../api/pipeline.js';
import { backfillSchema } from '../../api/status.js';
import { HttpError } from '../../common/http/errors.js';
import { jsonResponse } from '../../common/http/responses.js';
import { verifyLineSchema } from '../../indexing/verify/findings.js';
import type { ManagedSource } from '../../indexing/verify/managed-source.js';
import type { Store } from '../../store/client/tables.js';
import { requestBackfill, toBackfillProgress, readBackfill } from '../../store/coordination/backfill-job.js';
import type { RouteEnv } from '../context.js';
import { NDJSON, streamItems } from '../json-lines.js';
import { admit } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery, validateBody } from '../middleware/validation.js';
import { LIMITS } from '../schemas.js';

export interface VerifyServices {
  pipeline: Pipeline;
  store: Store;
  /** Absent without `spec.source.postgres`. */
  source?: Pick<ManagedSource, 'verify'>;
}

const backfillRequestSchema = z.strictObject({
  snapshot: z.boolean().default(true).describe('First have Debezium send every row again.'),
});

export const verifyRoutes = new Hono<RouteEnv<VerifyServices>>();

verifyRoutes.get(
  '/v1/verify',
  describeOperation({
    id: 'verify',
    summary: 'Compare the index with the table.',
    schema: verifyLineSchema,
    contentType: NDJSON,
    statuses: { 200: 'Findings and progress, and then a summary.' },
  }),
  authorize('read'),
  admit('stream'),
  refuseQuery,
  (c) => streamItems(c, requireSource(c.var.services).verify.lines()),
);

verifyRoutes.post(
  '/v1/backfill',
  describeOperation({
    id: 'backfill',
    summary: 'Start to verify and repair.',
    schema: backfillSchema,
    statuses: { 202: 'It is on record, and a replica will take it up.' },
  }),
  authorize('write'),
  admit('write'),
  refuseQuery,
  validateBody(backfillRequestSchema, LIMITS.searchBytes),
  async (c) => {
    const { pipeline, store } = c.var.services;
    requireSource(c.var.services);
    if (pipeline.spec.suspend) throw new HttpError(409, 'spec.suspend is set, so nothing would be indexed');
    await requestBackfill(store, c.req.valid('json'));
    return jsonResponse(202, toBackfillProgress(await readBackfill(store)));
  },
);

verifyRoutes.get(
  '/v1/backfill',
  describeOperation({
    id: 'backfillProgress',
    summary: 'See how the latest backfill stands.',
    schema: backfillSchema,
    statuses: { 200: 'Its progress.' },
  }),
  authorize('read'),
  admit('read'),
  refuseQuery,
  async (c) => {
    requireSource(c.var.services);
    return jsonResponse(200, toBackfillProgress(await readBackfill(c.var.services.store)));
  },
);

function requireSource({ source }: VerifyServices): Pick<ManagedSource, 'verify'> {
  if (source) return source;
  throw new HttpError(
    409,
    'this needs spec.source.postgres; with a Debezium of your own, use ragctl verify -f FILE --table NAME',
  );
}
