import { Hono } from 'hono';
import { jsonResponse } from '../../common/http/responses.js';
import { documentTextSchema } from '../../runtime/document-text.js';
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
const TEXT_PREFIX = '/v1/texts/';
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
  authorize('scoped'),
  admit('read'),
  validateId(ID_PREFIX),
  validateQuery(schemas.getParameters),
  async (c) => {
    const { services, enterLane, tenant } = c.var;
    const [{ id }, { table }] = [c.req.valid('param'), c.req.valid('query')];
    return jsonResponse(200, await services.reader.get(id, table, { tenant, ...watchReplySize(enterLane) }));
  },
);

documentRoutes.get(
  `${TEXT_PREFIX}:id{.*}`,
  describeOperation({
    id: 'getText',
    summary: "Read a document's whole text, with its title, URL and metadata.",
    schema: documentTextSchema,
    statuses: { 200: 'The text.' },
  }),
  authorize('scoped'),
  admit('read'),
  validateId(TEXT_PREFIX),
  validateQuery(schemas.getParameters),
  async (c) => {
    const { services, enterLane, tenant } = c.var;
    const [{ id }, { table }] = [c.req.valid('param'), c.req.valid('query')];
    return jsonResponse(
      200,
      await services.reader.getText(id, table, { tenant, ...watchReplySize(enterLane) }),
    );
  },
);

const ROW_WRITES = [
  ['put', { id: 'putDocument', summary: 'Add or replace a document.' }],
  ['patch', { id: 'patchDocument', summary: 'Change some columns of a document, by a JSON merge patch.' }],
] as const;

for (const [method, operation] of ROW_WRITES)
  documentRoutes.on(
    method,
    ID_PATH,
    describeOperation({
      ...operation,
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
      const results = await c.var.services.writer[method](id, c.req.valid('json'), c.req.valid('query'));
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
  authorize('scoped'),
  admit('read'),
  validateQuery(schemas.listParameters),
  (c) =>
    c.var.services.reader.list(c.req.valid('query'), {
      tenant: c.var.tenant,
      ...watchReplySize(c.var.enterLane),
    }),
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
  authorize('scoped'),
  admit('export'),
  refuseQuery,
  async (c) => streamLines(c, await c.var.services.reader.export(c.var.tenant)),
);

function chooseStatus(results: schemas.WriteResult[]): keyof typeof WRITE_STATUSES {
  if (results.some(({ status }) => status === 'rejected')) return 422;
  return results.some(({ status }) => status === 'queued') ? 202 : 200;
}
