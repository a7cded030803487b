import { Hono } from 'hono';
import { jsonResponse } from '../../common/http/responses.js';
import { documentSchema } from '../../runtime/export.js';
import type { RouteEnv } from '../context.js';
import type { DocumentReader } from '../documents/reader.js';
import type { DocumentWriter } from '../documents/writer.js';
import { NDJSON, streamLines } from '../json-lines.js';
import { admit, watchReplySize } from '../middleware/admission.js';
import { authorize } from '../middleware/authentication.js';
import { describeOperation } from '../middleware/describe.js';
import { refuseQuery, validateBody, validateId, validateQuery } from '../middleware/validation.js';
import * as schemas from '../schemas.js';

export interface DocumentServices {
  reader: DocumentReader;
  writer: DocumentWriter;
}

const ID_PREFIX = '/v1/documents/';
const ID_PATH = `${ID_PREFIX}:id{.*}`;
const WRITE_STATUSES = {
  200: 'Searchable, stale, or left out by the condition.',
  202: 'Safe in the queue.',
  422: 'Rejected after it was queued.',
};

export const documentRoutes = new Hono<RouteEnv<DocumentServices>>();

documentRoutes.get(
  ID_PATH,
  describeOperation({
    id: 'getDocument',
    summary: 'Read a document.',
    schema: documentSchema,
    statuses: { 200: 'The document.' },
  }),
  authorize('read'),
  admit('read'),
  validateId(ID_PREFIX),
  validateQuery(schemas.getParameters),
  async (c) => {
    const { services, enterLane } = c.var;
    const [{ id }, { table }] = [c.req.valid('param'), c.req.valid('query')];
    return jsonResponse(200, await services.reader.get(id, table, watchReplySize(enterLane)));
  },
);

documentRoutes.put(
  ID_PATH,
  describeOperation({
    id: 'putDocument',
    summary: 'Add or replace a document.',
    schema: schemas.writeResultSchema,
    statuses: WRITE_STATUSES,
  }),
  authorize('write'),
  admit('write'),
  validateId(ID_PREFIX),
  validateQuery(schemas.putParameters),
  validateBody(schemas.rowSchema, schemas.LIMITS.writeBytes),
  async (c) => {
    const { id } = c.req.valid('param');
    const results = await c.var.services.writer.put(id, c.req.valid('json'), c.req.valid('query'));
    return jsonResponse(chooseStatus(results), results[0]);
  },
);

documentRoutes.delete(
  ID_PATH,
  describeOperation({
    id: 'deleteDocument',
    summary: 'Delete a document.',
    schema: schemas.writeResultSchema,
    statuses: WRITE_STATUSES,
  }),
  authorize('write'),
  admit('write'),
  validateId(ID_PREFIX),
  validateQuery(schemas.deleteParameters),
  async (c) => {
    const results = await c.var.services.writer.delete(c.req.valid('param').id, c.req.valid('query'));
    return jsonResponse(chooseStatus(results), results[0]);
  },
);

documentRoutes.get(
  '/v1/documents',
  describeOperation({
    id: 'listDocuments',
    summary: 'Read documents by id, by filter, or all in pages.',
    schema: schemas.pageSchema,
    statuses: { 200: 'A page.' },
  }),
  authorize('read'),
  admit('read'),
  validateQuery(schemas.listParameters),
  (c) => c.var.services.reader.list(c.req.valid('query'), watchReplySize(c.var.enterLane)),
);

documentRoutes.post(
  '/v1/documents',
  describeOperation({
    id: 'writeDocuments',
    summary: 'Put and delete several documents.',
    schema: schemas.batchResultSchema,
    statuses: WRITE_STATUSES,
  }),
  authorize('write'),
  admit('write'),
  refuseQuery,
  validateBody(schemas.batchSchema, schemas.LIMITS.writeBytes),
  async (c) => {
    const results = await c.var.services.writer.batch(c.req.valid('json'));
    return jsonResponse(chooseStatus(results), { results });
  },
);

documentRoutes.get(
  '/v1/export',
  describeOperation({
    id: 'export',
    summary: 'Stream every document.',
    schema: documentSchema,
    contentType: NDJSON,
    statuses: { 200: 'One document a line.' },
  }),
  authorize('read'),
  admit('export'),
  refuseQuery,
  (c) => streamLines(c, c.var.services.reader.export()),
);

function chooseStatus(results: schemas.WriteResult[]): keyof typeof WRITE_STATUSES {
  if (results.some(({ status }) => status === 'rejected')) return 422;
  return results.some(({ status }) => status === 'queued') ? 202 : 200;
}
