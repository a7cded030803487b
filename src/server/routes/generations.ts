import { z } from 'zod';
import { parsePipeline } from '../../api/validate.js';
import { UserError } from '../../common/errors.js';
import { HttpError, jsonReply } from '../../common/http/errors.js';
import { NotPromotable } from '../../indexing/generations/lifecycle.js';
import { planSchema } from '../../indexing/generations/plan-edit.js';
import type { PlanQueue } from '../../indexing/generations/plan-queue.js';
import type { Runtime } from '../../runtime/runtime.js';
import { operationOn } from '../middleware/validation.js';
import { LIMITS, rowSchema } from '../schemas.js';

const operation = operationOn<{ runtime: Runtime; plans: PlanQueue }>();

export const GENERATION_OPERATIONS = [
  operation({
    name: 'plan',
    method: 'POST',
    path: '/v1/plan',
    summary: 'See what an edit of the spec would rebuild. Nothing is changed.',
    right: 'read',
    lane: 'plan',
    body: {
      schema: z.strictObject({
        spec: rowSchema.meta({ type: 'object', description: "The RagPipeline's spec after the edit." }),
        sample: z
          .int()
          .min(1)
          .max(1_000_000)
          .default(10_000)
          .describe('The most documents to read. A pod also stops after 20 seconds.'),
      }),
      maxBytes: LIMITS.searchBytes,
    },
    reply: { schema: planSchema, statuses: { 200: 'The plan.' } },
    async handle({ runtime, plans }, { body: { spec, sample } }) {
      try {
        const edited = parsePipeline({ ...runtime.pipeline, spec });
        return jsonReply(200, await plans.plan(edited.spec, sample));
      } catch (error) {
        throw error instanceof UserError ? new HttpError(400, error.message) : error;
      }
    },
  }),
  operation({
    name: 'promote',
    method: 'POST',
    path: '/v1/promote',
    summary: 'Switch search to the next generation.',
    right: 'write',
    body: {
      schema: z.strictObject({ generation: z.int().min(1).optional().describe('Only if it is this one.') }),
      maxBytes: LIMITS.searchBytes,
    },
    reply: { schema: z.object({ generation: z.int() }), statuses: { 200: 'It serves.' } },
    async handle({ runtime }, { body }) {
      const { number } = await runtime.lifecycle.promote(body.generation).catch((error: unknown) => {
        throw error instanceof NotPromotable ? new HttpError(409, error.message) : error;
      });
      return jsonReply(200, { generation: number });
    },
  }),
];
