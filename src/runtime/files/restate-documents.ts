import { deserializeDocument } from '../../indexing/documents/document.js';
import type { SourceEvent } from '../../indexing/events/event.js';
import { buildKey, toTableIdPrefix } from '../../indexing/events/key.js';
import type { Position } from '../../indexing/events/position.js';
import { buildLiveRow, getKnownColumns } from '../../indexing/events/row.js';
import type { Store } from '../../store/client/tables.js';
import { scanDocuments } from '../../store/documents/scan-documents.js';

/**
 * Events that set the stored documents at or below these paths again, as they are. A prune removes all that is older
 * than its run, so this is how it comes to spare the documents whose files could not be read.
 */
export async function* restateDocuments(
  store: Store,
  paths: Set<string>,
  position: Position,
): AsyncGenerator<SourceEvent[]> {
  if (paths.size === 0) return;
  for await (const page of scanDocuments(store, toTableIdPrefix(''))) {
    const events = page
      .filter(({ key, state }) => state !== 'deleted' && isAtOrBelow(key, paths))
      .map((stored): SourceEvent => {
        const row = buildLiveRow(position, getKnownColumns(deserializeDocument(stored).row), false);
        return { kind: 'change', key: buildKey('', ['path'], () => stored.key), position, row };
      });
    if (events.length > 0) yield events;
  }
}

function isAtOrBelow(key: string, paths: Set<string>): boolean {
  const parts = key.split('/');
  return paths.has('') || parts.some((_, at) => paths.has(parts.slice(0, at + 1).join('/')));
}
