import { RecordId } from 'surrealdb';
import type { Connection } from './connection.js';

/** One pipeline's tables, and the connection to them. */
export interface Store {
  db: Connection;
  tables: Tables;
}

/** The names of a pipeline's tables. They and checked settings are all that a statement's text may hold. */
export class Tables {
  readonly pipeline: string;
  readonly generation: string;
  readonly epoch: string;
  readonly truncate: string;
  readonly writer: string;
  readonly attempt: string;
  readonly replica: string;
  readonly document: string;
  readonly related: string;
  readonly join: string;
  readonly touch: string;

  /** With `rows` as `related`, `document` names the table of related rows: see `toRelatedStore`. */
  constructor(
    readonly prefix: string,
    rows: 'document' | 'related' = 'document',
  ) {
    if (!/^[a-z][a-z0-9_]*$/.test(prefix)) throw new RangeError('a table prefix must be an identifier');
    // No suffix holds a double underscore, so no two prefixes give one name.
    this.pipeline = `${prefix}__pipeline`;
    this.generation = `${prefix}__generation`;
    this.epoch = `${prefix}__epoch`;
    this.truncate = `${prefix}__truncate`;
    this.writer = `${prefix}__writer`;
    this.attempt = `${prefix}__attempt`;
    this.replica = `${prefix}__replica`;
    this.document = `${prefix}__${rows}`;
    this.related = `${prefix}__related`;
    this.join = `${prefix}__join`;
    this.touch = `${prefix}__touch`;
  }

  /** The tables that only a pipeline with relations has. */
  get relational(): string[] {
    return [this.related, this.join, this.touch];
  }

  /** The tables that belong to no generation. */
  get shared(): string[] {
    return [
      this.pipeline,
      this.generation,
      this.epoch,
      this.truncate,
      this.writer,
      this.attempt,
      this.replica,
      this.document,
    ];
  }

  text(generation: number): string {
    return `${this.prefix}__g${generation}_text`;
  }

  vector(generation: number): string {
    return `${this.prefix}__g${generation}_vector`;
  }

  pending(generation: number): string {
    return `${this.prefix}__g${generation}_pending`;
  }

  analyzer(generation: number): string {
    return `${this.prefix}__g${generation}_analyzer`;
  }

  /** The analyzer without its n-grams, where it has some. With the standard analysis, the one that cuts the terms apart. */
  wordAnalyzer(generation: number): string {
    return `${this.prefix}__g${generation}_words`;
  }

  /** The generation that a table or analyzer belongs to, if it is one of this pipeline's. */
  parseGeneration(name: string): number | undefined {
    const match = new RegExp(`^${this.prefix}__g(\\d+)_(text|vector|pending|analyzer|words)$`).exec(name);
    return match ? Number(match[1]) : undefined;
  }
}

/** Related rows have the fields of documents, so the functions that read documents read them too, given this. */
export function toRelatedStore({ db, tables }: Store): Store {
  return { db, tables: new Tables(tables.prefix, 'related') };
}

/** To select fields from these, add `WHERE id`: the embedded engine otherwise gives a row for a missing record too. */
export function toRecordIds(table: string, ids: Iterable<string>): RecordId[] {
  return Array.from(ids, (id) => new RecordId(table, id));
}

/** The id of one of the many records of a kind that the pipeline's own table holds. */
export function toPipelineRecordId(
  { tables }: Store,
  kind: 'checkpoint' | 'rejection' | 'table',
  name: string,
): RecordId<string, string> {
  return new RecordId(tables.pipeline, `${kind} ${name}`);
}

/**
 * For a FROM clause: a table's records with ids above `$after` and below `$before`, in order.
 * Only in this form does a LIMIT end the scan; a bound or literal range is read to its end first.
 */
export function buildIdRange(table: string): string {
  return `type::record('${table}', $after>..$before)`;
}

/** Ends each part of a document's id, of which the first is its table. It sorts below every character in a part. */
export const END_OF_ID_PART = '\u0001';

/** Sorts above every id. */
export const MAX_ID = '\u{10FFFF}';

/** The store's order, which is that of UTF-8. */
export const compareIds = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));
