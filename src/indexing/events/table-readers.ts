import type { JoinPlan } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { isSameTable, type RelatedTable, toRelatedSpec } from '../../api/relations.js';
import { BadInput, shorten } from '../../common/errors.js';
import { ColumnReader } from './column-reader.js';
import type { Change, SourceColumns, SourceEvent } from './event.js';
import { withSourceColumns } from './source-columns.js';
import { createPlaceholderMatcher } from './toast-placeholder.js';

/** How one table's rows are read. */
export interface TableReader {
  columns: ColumnReader;
  /** Runs `decode`, and makes an event of its change. Throws BadInput. */
  toEvent(sent: SourceColumns, decode: () => Change): SourceEvent;
}

export const OTHER_TABLE: SourceEvent = { kind: 'skip', what: 'other-table' };

/** A message about a related table's key names the field that sets it. */
export function nameRelatedKey(message: string, { name }: RelatedTable): string {
  return message.replaceAll('spec.document.key', `the key of "${name}" in spec.document.relations`);
}

/** Chooses the reader of a row by its table. */
export class TableReaders {
  readonly #root: TableReader;
  readonly #related: Map<RelatedTable, TableReader>;

  constructor(
    spec: PipelineSpec,
    source: 'debezium' | 'plain',
    private readonly plan: JoinPlan,
  ) {
    // Flattened Debezium rows look like plain documents, and their placeholder must never be indexed as text.
    const isPlaceholder = createPlaceholderMatcher(spec.source.unavailableValuePlaceholder);
    const own = plan.findTable('');
    const types = { ...(own && toRelatedSpec(spec, own).document.types), ...spec.document.types };
    this.#root = {
      columns: new ColumnReader({ ...spec.document, types }, source, isPlaceholder),
      toEvent: withSourceColumns,
    };
    this.#related = new Map(
      plan.tables.map((table) => [
        table,
        {
          columns: new ColumnReader(
            { ...toRelatedSpec(spec, table).document, metadata: [] },
            source,
            isPlaceholder,
          ),
          toEvent: (_, decode) => toRelatedEvent(table, decode),
        },
      ]),
    );
  }

  /** Undefined for a table that the pipeline does not use. Throws BadInput if the topic fits two of its tables. */
  get(topic: string): TableReader | undefined {
    const { root, tables } = this.plan;
    if (tables.length === 0 || topic === '') return this.plan.isRoot(topic) ? this.#root : undefined;
    const names = new Set(
      [root ?? '', ...tables.map(({ name }) => name)].filter((name) => isSameTable(name, topic)),
    );
    if (names.size > 1)
      throw new BadInput(
        'ambiguous-table',
        `the table "${shorten(topic, 200)}" can be ${[...names].map((name) => `"${name}"`).join(' or ')}; give its rows the longer name`,
      );
    const table = this.plan.findTable(topic);
    return this.plan.isRoot(topic) ? this.#root : table && this.#related.get(table);
  }
}

function toRelatedEvent(table: RelatedTable, decode: () => Change): SourceEvent {
  try {
    return { kind: 'related', ...decode() };
  } catch (error) {
    if (!(error instanceof BadInput)) throw error;
    throw new BadInput(error.reason, nameRelatedKey(error.message, table), error.detail);
  }
}
