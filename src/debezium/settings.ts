import type { Pipeline } from '../api/pipeline.js';
import { getRouting } from '../api/resource-names.js';
import type { TableName } from '../api/spec/postgres.js';
import { getOffsetTable, getSignalTable, OFFSET_COLUMNS } from '../postgres/capture-objects.js';
import { buildFirstStartChecks } from './own-debezium-preflight.js';

/** Debezium Server's properties, without their `debezium.` prefix. */
export type DebeziumSettings = Record<string, string | number | boolean>;

/** A table besides the root, of which only some columns are sent. */
export interface RelatedCapture extends TableName {
  columns: string[];
}

export interface CaptureTarget {
  table: TableName;
  related?: RelatedCapture[];
  prefix: string;
  slot: string;
  /** Columns to leave out, besides `spec.document.exclude`. */
  omitted: string[];
  /** For a Debezium of the user's own: its offset table may join a publication. */
  allowAllTablesPublication?: boolean;
}

export interface Logins {
  postgres: Record<'host' | 'port' | 'database' | 'user' | 'password', string | number> & {
    jdbcUrl: string;
  };
  rabbitmq: Record<'host' | 'port' | 'virtual.host' | 'username' | 'password', string | number>;
}

/** All of a Debezium Server's configuration. docs/postgres.md gives the reason for each setting. */
export function buildDebeziumSettings(
  pipeline: Pipeline,
  target: CaptureTarget,
  { postgres, rabbitmq }: Logins,
): DebeziumSettings {
  const { table, related = [], prefix, slot, omitted } = target;
  const { document, source } = pipeline.spec;
  const excluded = [
    ...[...document.exclude, ...omitted].map(
      (column) => `${toTablePattern(table)}\\.${escapePattern(column)}`,
    ),
    // All but the named ones, so that a column that is added to the table later is not sent either.
    ...related.map(
      (one) => `${toTablePattern(one)}\\.(?!(?:${one.columns.map(escapePattern).join('|')})\\z)(?s:.*)`,
    ),
  ];
  return {
    'sink.type': 'rabbitmq',
    'sink.rabbitmq.exchange': getRouting(pipeline).exchange,
    'sink.rabbitmq.routingKey.source': 'topic',
    'sink.rabbitmq.deliveryMode': 2,
    ...addPrefix('sink.rabbitmq.connection.', rabbitmq),

    'format.key': 'json',
    'format.value': 'json',
    'format.header': 'json',
    'format.value.schemas.enable': true,
    'format.header.schemas.enable': true,
    'format.value.replace.null.with.default': false,

    ...addPrefix('source.', {
      'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
      'plugin.name': 'pgoutput',
      'database.hostname': postgres.host,
      'database.port': postgres.port,
      'database.dbname': postgres.database,
      'database.user': postgres.user,
      'database.password': postgres.password,
      'topic.prefix': prefix,
      'slot.name': slot,
      'publication.name': slot,
      'table.include.list': [table, ...related].map(toTablePattern).join(','),
      ...(excluded.length > 0 && { 'column.exclude.list': excluded.join(',') }),
      'skipped.operations': 'none',
      'tombstones.on.delete': false,
      'decimal.handling.mode': 'precise',
      'time.precision.mode': 'adaptive_time_microseconds',
      'interval.handling.mode': 'string',
      'unavailable.value.placeholder': source.unavailableValuePlaceholder,
      'heartbeat.interval.ms': 10_000,
      'heartbeat.action.query': "SELECT pg_logical_emit_message(true, 'rag-operator', '')",
      'offset.mismatch.strategy': 'trust_offset',
      'offset.flush.interval.ms': 500,
      'offset.storage': 'io.debezium.storage.jdbc.offset.JdbcOffsetBackingStore',
      'offset.storage.jdbc.connection.url': postgres.jdbcUrl,
      'offset.storage.jdbc.connection.user': postgres.user,
      'offset.storage.jdbc.connection.password': postgres.password,
      'offset.storage.jdbc.table.ddl': `CREATE TABLE IF NOT EXISTS %s (${OFFSET_COLUMNS})`,
      'poll.interval.ms': 50,
      'max.queue.size.in.bytes': 64 * 2 ** 20,
      ...(source.postgres
        ? buildManagedSettings(slot, source.postgres.debezium.snapshotChunkSize)
        : buildStandaloneSettings(target)),
    }),
  };
}

/** The operator makes the slot and the publication, and the runtime asks for snapshots. */
function buildManagedSettings(slot: string, chunkSize: number): DebeziumSettings {
  const dotted = ({ schema, name }: TableName): string => `${schema}.${name}`;
  return {
    'publication.autocreate.mode': 'disabled',
    'snapshot.mode': 'no_data',
    'offset.storage.jdbc.table.name': dotted(getOffsetTable(slot)),
    'signal.data.collection': dotted(getSignalTable(slot)),
    'incremental.snapshot.chunk.size': chunkSize,
    // An update that overtakes the snapshot's row may be all that the index gets of it.
    'post.processors': 'reselect',
    'post.processors.reselect.type': 'io.debezium.processors.reselect.ReselectColumnsPostProcessor',
    'post.processors.reselect.reselect.unavailable.values': true,
    'post.processors.reselect.reselect.null.values': false,
  };
}

function buildStandaloneSettings({
  table,
  related = [],
  slot,
  allowAllTablesPublication = false,
}: CaptureTarget): DebeziumSettings {
  return {
    'publication.autocreate.mode': 'filtered',
    'publish.via.partition.root': true,
    'snapshot.mode': 'initial',
    'offset.storage.jdbc.table.name': `${slot}_offsets`,
    // Debezium passes over this before PostgreSQL 17.
    'slot.failover': true,
    ...buildFirstStartChecks([table, ...related], slot, allowAllTablesPublication),
  };
}

export function addPrefix(prefix: string, settings: DebeziumSettings): DebeziumSettings {
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => [prefix + name, value]));
}

function toTablePattern({ schema, name }: TableName): string {
  return `${escapePattern(schema)}\\.${escapePattern(name)}`;
}

/** A Java pattern for that very name. It holds no comma or `$`, which lists and expressions would take for theirs. */
function escapePattern(name: string): string {
  return name.replace(/[^\w-]/gu, (character) => `\\x{${(character.codePointAt(0) ?? 0).toString(16)}}`);
}

/** As a Java properties file, in ASCII. */
export function formatProperties(settings: DebeziumSettings): string {
  const escaped = (value: string): string =>
    value
      .replaceAll('\\', '\\\\')
      .replace(/^ |[^ -~]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return Object.entries(settings)
    .map(([name, value]) => `debezium.${name}=${escaped(String(value))}\n`)
    .join('');
}
