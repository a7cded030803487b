import { mapYields } from '../../common/map-yields.js';
import type { TableRow } from '../../postgres/row-reader.js';
import type { Store } from '../../store/client/tables.js';
import { isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import type { Finding } from './findings.js';
import type { JoinComparer, JoinMismatch } from './join-comparer.js';
import type { Remedy } from './repair.js';
import type { Mismatch, RowComparer } from './row-comparer.js';

/** A finding, with the id of its record and what repairs it. */
export interface Drift {
  id: string;
  finding: Omit<Finding, 'type'>;
  remedy: Remedy;
}

/** Differences of one page, which an event on its way may explain. Only what names and dates them is kept. */
export interface Suspects {
  count: number;
  /** To be called once those events are in. It gives the real ones, `changing` for those that cannot be judged, and `busy` meanwhile. */
  confirm(): AsyncGenerator<Drift | 'changing' | 'busy'>;
}

export function suspectRows(comparer: RowComparer, suspects: Pick<TableRow, 'key' | 'version'>[]): Suspects {
  return {
    count: suspects.length,
    async *confirm() {
      const versions = new Map(suspects.map(({ key, version }) => [JSON.stringify(key), version]));
      const mismatches: Mismatch[] = [];
      for await (const rows of comparer.rows.scan(suspects.map(({ key }) => key)))
        mismatches.push(...(await comparer.findMismatches(rows)));
      // The versions are read last, so that they vouch for the whole time until the documents were read.
      const unchanged = new Set(
        (await comparer.keys.find(mismatches.map(({ row }) => row.key)))
          .filter(({ key, version }) => versions.get(JSON.stringify(key)) === version)
          .map(({ key }) => JSON.stringify(key)),
      );
      const { table } = comparer.compared;
      for (const { row, id, finding } of mismatches)
        yield unchanged.has(JSON.stringify(row.key))
          ? { id, finding, remedy: { resend: row.key, table } }
          : 'changing';
    },
  };
}

export function suspectOrphans(comparer: RowComparer, orphans: StoredDocument[]): Suspects {
  const mergeStates = new Map(orphans.map(({ id, merge }) => [id, merge]));
  return {
    count: mergeStates.size,
    async *confirm() {
      for await (const page of readDocumentPages(comparer.store, [...mergeStates.keys()])) {
        const unchanged = page.filter(({ id, merge }) => mergeStates.get(id) === merge);
        for (const stored of await comparer.findOrphans(unchanged))
          yield {
            id: stored.id,
            finding: { kind: 'orphaned', id: stored.key, table: stored.table || undefined, ...comparer.mark },
            remedy: comparer.compared.related ? { deleteRelated: stored } : { delete: stored },
          };
      }
    },
  };
}

export function suspectJoins(comparer: JoinComparer, store: Store, mismatches: JoinMismatch[]): Suspects {
  const versions = new Map(mismatches.map(({ id, version }) => [id, version]));
  return {
    count: versions.size,
    async *confirm() {
      for await (const page of readDocumentPages(store, [...versions.keys()])) {
        const again = yield* mapYields(comparer.findMismatches(page.filter(isShown)), () => [
          'busy' as const,
        ]);
        for (const { id, finding, version } of again)
          yield versions.get(id) === version
            ? { id, finding, remedy: { reassemble: id, altered: [] } }
            : 'changing';
      }
    },
  };
}
