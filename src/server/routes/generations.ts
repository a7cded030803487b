import { Hono } from 'hono';
import { z } from 'zod';
import { serializeCondition } from '../../api/condition.js';
import type { Pipeline } from '../../api/pipeline.js';
import { parsePipeline } from '../../api/validate.js';
import { UserError } from '../../common/errors.js';
import { HttpError } from '../../common/http/errors.js';
import { jsonResponse } from '../../common/http/responses.js';
import type { StateReader } from '../../indexing/batches/dependencies.js';
import { type GenerationLifecycle, NotPromotable } from '../../indexing/generations/lifecycle.js';
import { planSchema } from '../../indexing/generations/plan-edit.js';
import type { PlanQueue } from '../../indexing/generations/plan-queue.js';
import { mayLeaveOut } from '../../store/generations/pipeline-state.js';
import type { RouteEnv } from '../context.js';
import { admit } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery, validateBody } from '../middleware/validation.js';
import { LIMITS, rowSchema } from '../schemas.js';

export interface GenerationServices {
  pipeline: Pipeline;
  states: StateReader;
  plans: PlanQueue;
  lifecycle: Pick<GenerationLifecycle, 'promote'>;
}

const planRequestSchema = z.strictObject({
  spec: rowSchema.meta({ type: 'object', description: "The RagPipeline's spec after the edit." }),
  sample: z
    .int()
    .min(1)
    .max(1_000_000)
    .default(10_000)
    .describe('The most documents to read. A pod also stops after 20 seconds.'),
});

const promoteRequestSchema = z.strictObject({
  generation: z.int().min(1).optional().describe('Only if it is this one.'),
});

export const generationRoutes = new Hono<RouteEnv<GenerationServices>>();

generationRoutes.post(
  '/v1/plan',
  describeOperation({
    id: 'plan',
    summary: 'See what an edit of the spec would rebuild. Nothing is changed.',
    schema: planSchema,
    statuses: { 200: 'The plan.' },
  }),
  authorize('read'),
  admit('plan'),
  refuseQuery,
  validateBody(planRequestSchema, LIMITS.searchBytes),
  async (c) => {
    const { pipeline, states, plans } = c.var.services;
    const { spec, sample } = c.req.valid('json');
    try {
      const edited = parsePipeline({ ...pipeline, spec });
      if (c.var.caller !== 'write') await requireSameCondition(states, edited);
      return jsonResponse(200, await plans.plan(edited.spec, sample));
    } catch (error) {
      throw error instanceof UserError ? new HttpError(400, error.message) : error;
    }
  },
);

generationRoutes.post(
  '/v1/promote',
  describeOperation({
    id: 'promote',
    summary: 'Switch search to the next generation.',
    schema: z.object({ generation: z.int() }),
    statuses: { 200: 'It serves.' },
  }),
  authorize('write'),
  admit('write'),
  refuseQuery,
  validateBody(promoteRequestSchema, LIMITS.searchBytes),
  async (c) => {
    try {
      const { number } = await c.var.services.lifecycle.promote(c.req.valid('json').generation);
      return jsonResponse(200, { generation: number });
    } catch (error) {
      throw error instanceof NotPromotable ? new HttpError(409, error.message) : error;
    }
  },
);

/** By counting the rows that other conditions let in, a reader could work out what the left-out rows hold. */
async function requireSameCondition(states: StateReader, { spec }: Pipeline): Promise<void> {
  const { record } = await states.read();
  if (mayLeaveOut(record) && serializeCondition(spec.document.where) !== record.shape.where)
    throw new HttpError(
      403,
      'a plan for another spec.document.where reads rows that are left out, so it takes the write token',
    );
}
