import { jsonReply, type Reply } from '../../common/http/errors.js';
import { analysisRequestSchema, analysisSchema } from '../../search/analyze-text.js';
import { isCostly, searchRequestSchema } from '../../search/request.js';
import { searchResponseSchema } from '../../search/response.js';
import type { Paging } from '../../store/client/read-pages.js';
import { exportLines } from '../../runtime/export.js';
import type { PlanQueue } from '../../indexing/generations/plan-queue.js';
import type { Runtime } from '../../runtime/runtime.js';
import { GENERATION_OPERATIONS } from './generations.js';
import type { EnterLane } from '../middleware/admission.js';
import { NDJSON, type Operation, operationOn } from '../middleware/validation.js';
import { getDocument, listDocuments } from '../documents/reader.js';
import * as schemas from '../schemas.js';
import { type Upkeep, UPKEEP_OPERATIONS } from './queue.js';
import type { DocumentWriter } from '../documents/writer.js';

export interface Api extends Upkeep {
  runtime: Runtime;
  writes: DocumentWriter;
  plans: PlanQueue;
}

const operation = operationOn<Api>();

const { LIMITS } = schemas;
const WRITE_STATUSES = {
  200: 'Searchable, or stale.',
  202: 'Safe in the queue.',
  422: 'Rejected after it was queued.',
};

function writeReply(results: schemas.WriteResult[], body: unknown): Reply {
  const some = (wanted: schemas.WriteResult['status']): boolean =>
    results.some(({ status }) => status === wanted);
  return jsonReply(some('rejected') ? 422 : some('queued') ? 202 : 200, body);
}

const pagingIn = (enter: EnterLane): Paging => ({ onLarge: () => enter('largeReply') });

/** The routes that need a token. */
export const OPERATIONS: Operation<Api>[] = [
  operation({
    name: 'search',
    method: 'POST',
    path: '/v1/search',
    summary: 'Ask a question.',
    right: 'read',
    lane: 'search',
    body: { schema: searchRequestSchema, maxBytes: LIMITS.searchBytes },
    reply: { schema: searchResponseSchema, statuses: { 200: 'The hits.' } },
    async handle({ runtime }, { body, signal, enter }) {
      if (isCostly(body)) await enter(body.exact ? 'exactSearch' : 'costlySearch');
      const { response, ms } = await runtime.search(body, {
        signal,
        ...(!isCostly(body) && pagingIn(enter)),
      });
      return jsonReply(200, response, { 'server-timing': `search;dur=${ms.toFixed(1)}` });
    },
  }),
  operation({
    name: 'analyze',
    method: 'POST',
    path: '/v1/analyze',
    summary: 'Show how a text is tokenised.',
    right: 'read',
    lane: 'search',
    body: { schema: analysisRequestSchema, maxBytes: LIMITS.searchBytes },
    reply: { schema: analysisSchema, statuses: { 200: 'Its tokens and terms.' } },
    handle: async ({ runtime }, { body }) => jsonReply(200, await runtime.searcher.analyze(body.text)),
  }),
  operation({
    name: 'getDocument',
    method: 'GET',
    path: '/v1/documents/{id}',
    summary: 'Read a document.',
    right: 'read',
    parameters: schemas.getParameters,
    reply: { schema: schemas.documentSchema, statuses: { 200: 'The document.' } },
    handle: async ({ runtime }, { id, parameters, enter }) =>
      jsonReply(200, await getDocument(runtime, id, parameters.table, pagingIn(enter))),
  }),
  operation({
    name: 'putDocument',
    method: 'PUT',
    path: '/v1/documents/{id}',
    summary: 'Add or replace a document.',
    right: 'write',
    parameters: schemas.putParameters,
    body: { schema: schemas.rowSchema, maxBytes: LIMITS.writeBytes },
    reply: { schema: schemas.writeResultSchema, statuses: WRITE_STATUSES },
    handle: ({ writes }, { id, body, parameters }) =>
      writes.put(id, body, parameters).then((results) => writeReply(results, results[0])),
  }),
  operation({
    name: 'deleteDocument',
    method: 'DELETE',
    path: '/v1/documents/{id}',
    summary: 'Delete a document.',
    right: 'write',
    parameters: schemas.deleteParameters,
    reply: { schema: schemas.writeResultSchema, statuses: WRITE_STATUSES },
    handle: ({ writes }, { id, parameters }) =>
      writes.delete(id, parameters).then((results) => writeReply(results, results[0])),
  }),
  operation({
    name: 'listDocuments',
    method: 'GET',
    path: '/v1/documents',
    summary: 'Read documents by id, by filter, or all in pages.',
    right: 'read',
    parameters: schemas.listParameters,
    reply: { schema: schemas.pageSchema, statuses: { 200: 'A page.' } },
    handle: ({ runtime }, { parameters, enter }) => listDocuments(runtime, parameters, pagingIn(enter)),
  }),
  operation({
    name: 'writeDocuments',
    method: 'POST',
    path: '/v1/documents',
    summary: 'Put and delete several documents.',
    right: 'write',
    body: { schema: schemas.batchSchema, maxBytes: LIMITS.writeBytes },
    reply: { schema: schemas.batchResultSchema, statuses: WRITE_STATUSES },
    handle: ({ writes }, { body }) => writes.batch(body).then((results) => writeReply(results, { results })),
  }),
  operation({
    name: 'export',
    method: 'GET',
    path: '/v1/export',
    summary: 'Stream every document.',
    right: 'read',
    lane: 'export',
    reply: { schema: schemas.documentSchema, type: NDJSON, statuses: { 200: 'One document a line.' } },
    handle: ({ runtime }) => ({
      status: 200,
      headers: { 'content-type': NDJSON },
      body: exportLines(runtime.readStore),
    }),
  }),
  operation({
    name: 'status',
    method: 'GET',
    path: '/v1/status',
    summary: "Read the pipeline's counts.",
    right: 'read',
    reply: { schema: schemas.summarySchema, statuses: { 200: 'The counts.' } },
    handle: async ({ runtime }) => jsonReply(200, await runtime.summary()),
  }),
  ...GENERATION_OPERATIONS,
  ...UPKEEP_OPERATIONS,
];
