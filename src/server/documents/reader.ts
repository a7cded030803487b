import type { z } from 'zod';
import type { Pipeline } from '../../api/pipeline.js';
import type { Filter } from '../../common/filters/operators.js';
import { HttpError } from '../../common/http/errors.js';
import { jsonResponse, streamResponse } from '../../common/http/responses.js';
import type { StateReader } from '../../indexing/batches/dependencies.js';
import { toTableIdPrefix } from '../../indexing/events/key.js';
import { type DocumentText, toDocumentText } from '../../runtime/document-text.js';
import { type DocumentView, exportLines, toDocumentViews } from '../../runtime/export.js';
import { parseFilter, restrictFilter } from '../../search/parse-filter.js';
import { InvalidRequest } from '../../search/request.js';
import { PAGE_BYTES, type Paging } from '../../store/client/read-pages.js';
import { compareIds, type Store } from '../../store/client/tables.js';
import { findDocuments } from '../../store/documents/find-documents.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import { listSourceTables } from '../../store/documents/scan-documents.js';
import { isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { matchesDocument } from '../../store/filters/post-filter.js';
import { LIMITS, type listParameters } from '../schemas.js';
import { parseDocumentId } from '../../indexing/events/parse-document-id.js';

interface ReadOptions extends Paging {
  /** The documents that the caller may see, unless that is all of them. */
  tenant: Filter | undefined;
}

/** Answers the API's reads of stored documents. */
export class DocumentReader {
  constructor(
    private readonly pipeline: Pipeline,
    private readonly store: Store,
    private readonly states: StateReader,
  ) {}

  async get(id: string, table: string | undefined, options: ReadOptions): Promise<DocumentView> {
    return toDocumentViews([await this.#find(id, table, options)])[0] as DocumentView;
  }

  async getText(id: string, table: string | undefined, options: ReadOptions): Promise<DocumentText> {
    return toDocumentText(await this.#find(id, table, options), await this.states.read());
  }

  async list(
    { id, table, filter, after: cursor = '', limit }: z.output<typeof listParameters>,
    options: ReadOptions,
  ): Promise<Response> {
    if (id && filter !== undefined) throw new InvalidRequest('give either id or filter');
    const after = Buffer.from(cursor, 'base64url').toString();
    if (id) return streamPage(this.#readByIds(id, table, after, options));

    const [{ tenant, ...paging }, { shape }] = [options, await this.states.read()];
    const parsed = restrictFilter(parseFilter(filter, shape), tenant, shape);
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

  /** Every document that the caller may see, as lines of JSON. */
  async export(tenant: Filter | undefined): Promise<AsyncGenerator<string>> {
    return exportLines(this.store, await this.#checkTenant(tenant));
  }

  async #checkTenant(tenant: Filter | undefined): Promise<Filter | undefined> {
    return tenant && restrictFilter(undefined, tenant, (await this.states.read()).shape);
  }

  async #find(id: string, table: string | undefined, options: ReadOptions): Promise<StoredDocument> {
    let found: StoredDocument | undefined;
    const tables: string[] = [];
    for await (const page of this.#readByIds([id], table, '', options))
      for (const stored of page) {
        found ??= stored;
        tables.push(`"${stored.table}"`);
      }
    if (!found) throw new HttpError(404, 'there is no such document');
    if (tables.length > 1)
      throw new InvalidRequest(`table: is required, since ${tables.join(', ')} each have this id`);
    return found;
  }

  /** In id order, from the table, or else from every table. */
  async *#readByIds(
    ids: string[],
    table: string | undefined,
    after: string,
    { tenant, ...paging }: ReadOptions,
  ): AsyncGenerator<StoredDocument[]> {
    const filter = await this.#checkTenant(tenant);
    const isVisible = (stored: StoredDocument): boolean =>
      isShown(stored) && (!filter || matchesDocument(filter, stored));
    for await (const name of table === undefined ? listSourceTables(this.store) : [table]) {
      const keys = new Set(ids.map((id) => parseDocumentId(this.pipeline.spec.document, name, id).id));
      const wanted = [...keys].filter((id) => compareIds(id, after) > 0).sort(compareIds);
      // Not even a cursor may name a row that is left out, or another tenant's.
      for await (const page of readDocumentPages(this.store, wanted, paging)) yield page.filter(isVisible);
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
