import type { z } from 'zod';
import type { Pipeline } from '../../api/pipeline.js';
import { HttpError } from '../../common/http/errors.js';
import { jsonResponse, streamResponse } from '../../common/http/responses.js';
import type { StateReader } from '../../indexing/batches/dependencies.js';
import { toTableIdPrefix } from '../../indexing/events/key.js';
import { type DocumentView, exportLines, toDocumentViews } from '../../runtime/export.js';
import { parseFilter } from '../../search/parse-filter.js';
import { InvalidRequest } from '../../search/request.js';
import { PAGE_BYTES, type Paging } from '../../store/client/read-pages.js';
import { compareIds, type Store } from '../../store/client/tables.js';
import { findDocuments } from '../../store/documents/find-documents.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import { isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { LIMITS, type listParameters } from '../schemas.js';
import { parseDocumentId } from './ids.js';

/** Answers the API's reads of stored documents. */
export class DocumentReader {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly store: Store,
    private readonly states: StateReader,
  ) {}

  async get(id: string, table: string | undefined, paging: Paging): Promise<DocumentView> {
    let found: DocumentView | undefined;
    const tables: string[] = [];
    for await (const page of this.#readByIds([id], table, '', paging))
      for (const view of toDocumentViews(page)) {
        found ??= view;
        tables.push(`"${view.table ?? ''}"`);
      }
    if (!found) throw new HttpError(404, 'there is no such document');
    if (tables.length > 1)
      throw new InvalidRequest(`table: is required, since ${tables.join(', ')} each have this id`);
    return found;
  }

  async list(
    { id, table, filter, after: cursor = '', limit }: z.output<typeof listParameters>,
    paging: Paging,
  ): Promise<Response> {
    if (id && filter !== undefined) throw new InvalidRequest('give either id or filter');
    const after = Buffer.from(cursor, 'base64url').toString();
    if (id) return streamPage(this.#readByIds(id, table, after, paging));

    const parsed = parseFilter(filter, (await this.states.read()).shape);
    const prefix = table === undefined ? '' : toTableIdPrefix(table);
    const documents: StoredDocument[] = [];
    let bytes = 0;
    for await (const page of findDocuments(this.store, parsed, { prefix, after, limit, ...paging })) {
      documents.push(...page);
      if ((bytes += measureDocuments(page)) >= PAGE_BYTES / 2) break;
    }
    const more = documents.length === limit || bytes >= PAGE_BYTES / 2;
    return jsonResponse(200, {
      documents: toDocumentViews(documents),
      next: more ? encodeCursor(documents) : undefined,
    });
  }

  /** Every document, as lines of JSON. */
  export(): AsyncGenerator<string> {
    return exportLines(this.store);
  }

  /** In id order, from the table, or else from every table. */
  async *#readByIds(
    ids: string[],
    table: string | undefined,
    after: string,
    paging: Paging,
  ): AsyncGenerator<StoredDocument[]> {
    for await (const name of table === undefined ? listSourceTables(this.store) : [table]) {
      const keys = new Set(ids.map((id) => parseDocumentId(this.pipeline.spec.document, name, id).id));
      const wanted = [...keys].filter((id) => compareIds(id, after) > 0).sort(compareIds);
      // Not even a cursor may name a row that is left out.
      for await (const page of readDocumentPages(this.store, wanted, paging)) yield page.filter(isShown);
    }
  }
}

/**
 * Sends documents as they are read, so that the response can be long: a client that asks by id may not follow `next`.
 * An error on the first page still gets its own status.
 */
async function streamPage(pages: AsyncGenerator<StoredDocument[]>): Promise<Response> {
  let page = await pages.next();
  async function* toPieces(): AsyncGenerator<string> {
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
  return streamResponse('application/json', toPieces());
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
