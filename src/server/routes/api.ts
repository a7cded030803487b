import { Hono } from 'hono';
import { answerRoutes, type AnswerServices } from './answer.js';
import { documentRoutes, type DocumentServices } from './documents.js';
import { generationRoutes, type GenerationServices } from './generations.js';
import { mcpRoutes, type McpServices } from './mcp.js';
import { queueRoutes, type QueueServices } from './queue.js';
import { searchRoutes, type SearchServices } from './search.js';
import { statusRoutes, type StatusServices } from './status.js';
import { verifyRoutes, type VerifyServices } from './verify.js';

export type ApiServices = SearchServices &
  AnswerServices &
  McpServices &
  DocumentServices &
  StatusServices &
  GenerationServices &
  QueueServices &
  VerifyServices;

/** The routes under /v1, and /mcp, which need a token. They are both served and described from this. */
export const apiRoutes = new Hono();
apiRoutes.route('/', searchRoutes);
apiRoutes.route('/', answerRoutes);
apiRoutes.route('/', mcpRoutes);
apiRoutes.route('/', documentRoutes);
apiRoutes.route('/', statusRoutes);
apiRoutes.route('/', generationRoutes);
apiRoutes.route('/', queueRoutes);
apiRoutes.route('/', verifyRoutes);
