import type { z } from 'zod';
import { HttpError, jsonReply, type Reply } from '../../common/http/errors.js';
import { parseFilter } from '../../search/parse-filter.js';
import { InvalidRequest } from '../../search/request.js';
import {
  findDocuments,
  readDocumentPages,
  listSourceTables,
  type StoredDocument,
} from '../../store/documents/read-documents.js';
import { PAGE_BYTES, type Paging } from '../../store/client/read-pages.js';
import { compareIds } from '../../store/client/tables.js';
import { toTableIdPrefix } from '../../indexing/events/key.js';
import { toDocumentViews } from '../../runtime/export.js';
import type { Runtime } from '../../runtime/runtime.js';
import { parseDocumentId } from './ids.js';
import { type DocumentView, LIMITS, type listParameters } from '../schemas.js';

type Source = Pick<Runtime, 'readStore' | 'pipeline' | 'state'>;

export async function getDocument(
  source: Source,
  id: string,
  table: string | undefined,
  paging: Paging,
): Promise<DocumentView> {
  let found: DocumentView | undefined;
  const tables: string[] = [];
  for await (const page of readByIds(source, [id], table, '', paging))
    for (const view of toDocumentViews(page)) {
      found ??= view;
      tables.push(`"${view.table ?? ''}"`);
    }
  if (!found) throw new HttpError(404, 'there is no such document');
  if (tables.length > 1)
    throw new InvalidRequest(`table: is required, since ${tables.join(', ')} each have this id`);
  return found;
}

export async function listDocuments(
  source: Source,
  { id, table, filter, after: cursor = '', limit }: z.output<typeof listParameters>,
  paging: Paging,
): Promise<Reply> {
  if (id && filter !== undefined) throw new InvalidRequest('give either id or filter');
  const after = Buffer.from(cursor, 'base64url').toString();
  if (id) return streamedPage(readByIds(source, id, table, after, paging));

  const parsed = parseFilter(filter, (await source.state()).shape);
  const prefix = table === undefined ? '' : toTableIdPrefix(table);
  const documents: StoredDocument[] = [];
  let bytes = 0;
  for await (const page of findDocuments(source.readStore, parsed, { prefix, after, limit, ...paging })) {
    documents.push(...page);
    if ((bytes += measureDocuments(page)) >= PAGE_BYTES / 2) break;
  }
  const more = documents.length === limit || bytes >= PAGE_BYTES / 2;
  return jsonReply(200, {
    documents: toDocumentViews(documents),
    next: more ? encodeCursor(documents) : undefined,
  });
}

/**
 * A reply that is sent as it is read. So it can be long, and a client that asks by id and knows no `next` gets all
 * that it can hold. A fault on the first page is still an error's reply.
 */
async function streamedPage(pages: AsyncGenerator<StoredDocument[]>): Promise<Reply> {
  let page = await pages.next();
  async function* pieces(): AsyncGenerator<string> {
    let [bytes, separator] = [0, ''];
    yield '{"documents":[';
    for (; !page.done; page = await pages.next()) {
      const views = JSON.stringify(toDocumentViews(page.value)).slice(1, -1);
      if (views) yield separator + views;
      if (views) separator = ',';
      if ((bytes += measureDocuments(page.value)) >= LIMITS.byIdBytes) break;
    }
    yield page.done ? ']}\n' : `],"next":${JSON.stringify(encodeCursor(page.value))}}\n`;
  }
  return { status: 200, headers: { 'content-type': 'application/json' }, body: pieces() };
}

/** In id order, from the table, or else from every table. */
async function* readByIds(
  { readStore, pipeline }: Source,
  ids: string[],
  table: string | undefined,
  after: string,
  paging: Paging,
): AsyncGenerator<StoredDocument[]> {
  for await (const name of table === undefined ? listSourceTables(readStore, toTableIdPrefix) : [table]) {
    const keys = new Set(ids.map((id) => parseDocumentId(pipeline.spec.document, name, id).id));
    const wanted = [...keys].filter((id) => compareIds(id, after) > 0).sort(compareIds);
    yield* readDocumentPages(readStore, wanted, paging);
  }
}

function measureDocuments(documents: StoredDocument[]): number {
  return documents.reduce(
    (sum, { columns, key }) => sum + Buffer.byteLength(columns) + Buffer.byteLength(key),
    0,
  );
}

function encodeCursor(documents: StoredDocument[]): string {
  return Buffer.from(documents.at(-1)?.id ?? '').toString('base64url');
}
