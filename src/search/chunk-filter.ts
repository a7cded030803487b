import type { Filter } from '../common/filters/operators.js';
import type { Store } from '../store/client/tables.js';
import type { Chunk } from '../store/documents/chunk-record.js';
import { findPassingDocuments } from '../store/search/find-passing-documents.js';

/** Gives a function that keeps the chunks whose documents pass a filter. The store tests each document once. */
export function createChunkFilter(
  store: Store,
  filter: Filter,
): <T extends Chunk>(chunks: T[]) => Promise<T[]> {
  const tests = new Map<string, Promise<Set<string>>>();
  return async (chunks) => {
    const documents = [...new Set(chunks.map(({ document }) => document))];
    const untested = documents.filter((document) => !tests.has(document));
    const test = findPassingDocuments(store, untested, filter).then((found) => new Set(found));
    for (const document of untested) tests.set(document, test);
    const results = await Promise.all([
      ...new Set(documents.flatMap((document) => tests.get(document) ?? [])),
    ]);
    return chunks.filter(({ document }) => results.some((passing) => passing.has(document)));
  };
}
