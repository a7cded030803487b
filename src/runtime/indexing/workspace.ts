import { readDocuments, type StoredDocument } from '../../store/documents.js';
import type { Store } from '../../store/tables.js';
import { type Document, readDocument } from '../documents/document.js';
import type { Key } from '../documents/key.js';
import { type Documents, truncated } from '../documents/merge.js';
import type { Position } from '../documents/position.js';

export interface Entry {
  id: string;
  table: string;
  key: string;
  /** As it was read, if there was a record. */
  stored: StoredDocument | undefined;
  document: Document;
}

/** One attempt's view of the documents: what was read from the store, and what the batch made of it. */
export class Workspace implements Documents {
  readonly #entries = new Map<string, Entry>();
  readonly #looked = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly truncates: ReadonlyMap<string, Position>,
  ) {}

  get entries(): Entry[] {
    return [...this.#entries.values()];
  }

  async load(ids: string[]): Promise<void> {
    const fresh = [...new Set(ids)].filter((id) => !this.#looked.has(id));
    if (fresh.length === 0) return;
    for (const id of fresh) this.#looked.add(id);
    for (const stored of await readDocuments(this.store, fresh)) {
      const { id, table, key } = stored;
      this.#entries.set(id, {
        id,
        table,
        key,
        stored,
        document: this.#afterTruncate(table, readDocument(stored)),
      });
    }
  }

  async get(key: Key): Promise<Document | undefined> {
    await this.load([key.id]);
    return this.#entries.get(key.id)?.document;
  }

  set({ id, table, text }: Key, document: Document): void {
    const stored = this.#entries.get(id)?.stored;
    this.#entries.set(id, { id, table, key: text, stored, document: this.#afterTruncate(table, document) });
  }

  #afterTruncate(table: string, document: Document): Document {
    const position = this.truncates.get(table);
    return position ? truncated(document, position) : document;
  }
}
