import { readJson } from '../common/json.js';
import { scanDocuments } from '../store/documents.js';
import type { Store } from '../store/tables.js';

/** One line of JSON per live document, in order of table and key, a page at a time. */
export async function* exportLines(store: Store): AsyncGenerator<string> {
  for await (const page of scanDocuments(store)) {
    yield page
      .filter(({ state }) => state !== 'deleted')
      .map(({ key, table, state, columns }) => {
        const line = {
          id: key,
          table: table || undefined,
          columns: readJson(columns),
          incomplete: state === 'incomplete' || undefined,
        };
        return `${JSON.stringify(line)}\n`;
      })
      .join('');
  }
}
