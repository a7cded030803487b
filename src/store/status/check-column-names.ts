import {
  checkMissingColumn,
  type ColumnUse,
  findRespeltColumns,
  findUnmetUses,
  isPath,
  isStored,
  listColumnUses,
} from '../../api/column-uses.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { SeenColumns } from '../../api/seen-columns.js';
import type { Warning } from '../../api/status.js';
import { getField, readObject } from '../../common/json.js';
import type { Store } from '../client/tables.js';
import type { StoredDocument } from '../documents/document-record.js';
import { scanDocuments } from '../documents/scan-documents.js';
import {
  addToColumnRecord,
  type ColumnRecord,
  findColumnAdditions,
  readColumnRecord,
} from '../documents/seen-columns.js';

/** How long one check may read documents. The next one goes on from there, in whichever process. */
const SEARCH_MS = 250;

/** Finds the manifest's column names that no row has had. */
export class ColumnCheck {
  #searching: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly searchMs = SEARCH_MS,
  ) {}

  /** `documents` is how many the store has, those that are left out included. Throws StoreError. */
  async findWarnings(spec: PipelineSpec, documents: number): Promise<Warning[]> {
    const uses = listColumnUses(spec).filter((use) => isCheckedAgainstRows(use, spec));
    if (uses.length === 0) return [];
    let record = await readColumnRecord(this.store);
    if (documents === 0) {
      // Rows that were all refused show only what they were refused for.
      const needed = uses.filter(({ field }) => field === 'document.key' || field === 'source.versionColumn');
      const unmet = record.names.length === 0 ? [] : findUnmetUses(needed, record);
      return unmet.flatMap((use) => buildWarnings(use, spec, record));
    }

    const unsearched = findUnmetUses(uses, record).filter(
      (use) => (isStored(use) || !record.complete) && !record.searched.includes(use.name),
    );
    if (unsearched.length > 0) {
      await (this.#searching ??= this.#search(uses, unsearched, record).finally(
        () => (this.#searching = undefined),
      ));
      record = await readColumnRecord(this.store);
    }
    const missing = findUnmetUses(uses, record)
      .filter((use) => !isStored(use) || record.searched.includes(use.name))
      .flatMap((use) => buildWarnings(use, spec, record));
    return [...missing, ...findRespeltColumns(spec, record.names)];
  }

  /** Documents may be older than the record, or than a path in the manifest, so they are asked before a name counts as missing. */
  async #search(uses: ColumnUse[], sought: ColumnUse[], record: ColumnRecord): Promise<void> {
    const names = sought.map(({ name }) => name);
    const resumes = names.every((name) => record.search?.for.includes(name));
    const seen = new SeenColumns(uses);
    const deadline = performance.now() + this.searchMs;
    let outcome: Partial<ColumnRecord> = { searched: names, search: undefined };
    for await (const page of scanDocuments(this.store, '', resumes ? record.search?.after : '')) {
      for (const { columns } of page) {
        const row = readObject(columns);
        seen.add(Object.keys(row), (name) => getField(row, name));
      }
      const allFound = findUnmetUses(sought, seen).length === 0;
      if (!allFound && performance.now() < deadline) continue;
      outcome = { search: allFound ? undefined : { for: names, after: page.at(-1)?.id ?? '' } };
      break;
    }
    await addToColumnRecord(this.store, { ...findColumnAdditions(record, seen), ...outcome });
  }
}

/** What an edit would be warned of, as far as the record and the first documents show. It writes nothing. */
export async function previewColumnWarnings(store: Store, spec: PipelineSpec): Promise<Warning[]> {
  const uses = listColumnUses(spec).filter((use) => !isPath(use) && use.field !== 'source.deletedColumn');
  const record = await readColumnRecord(store);
  const seen = new SeenColumns(uses);
  const { value: page = [] } = (await scanDocuments(store).next()) as { value?: StoredDocument[] };
  for (const { columns } of page) seen.add(Object.keys(readObject(columns)), () => undefined);
  const names = [...new Set([...record.names, ...seen.names])];
  if (names.length === 0) return [];
  return findUnmetUses(uses, { names, paths: [] }).flatMap((use) =>
    checkMissingColumn(use, spec, names, record.complete),
  );
}

/** The rest is for a PostgreSQL source's own columns to decide, or is a setting that does nothing. */
function isCheckedAgainstRows(use: ColumnUse, { source }: PipelineSpec): boolean {
  if (source.postgres) return isPath(use);
  return use.field !== 'source.deletedColumn' || source.format === 'json';
}

function buildWarnings(use: ColumnUse, spec: PipelineSpec, { names, complete }: ColumnRecord): Warning[] {
  return checkMissingColumn(use, spec, names, complete || isStored(use));
}
