import { z } from 'zod';
import { columnName, secretKeyRef } from './fields.js';
import { postgresSchema } from './postgres.js';

export const DEFAULT_EXCHANGE = 'db.events';

const rabbitmq = z.strictObject({
  urlSecretRef: secretKeyRef('url').optional().describe('The Secret that holds the amqp:// or amqps:// URL.'),
  caSecretRef: secretKeyRef('ca.crt')
    .optional()
    .describe('The Secret with the PEM of a private authority, for amqps.'),
  exchange: z
    .string()
    .min(1)
    .max(255)
    .default(DEFAULT_EXCHANGE)
    .describe('The topic exchange that carries the events.'),
  routingKeys: z
    .array(z.string().max(255))
    .min(1)
    .max(256)
    .default(['#'])
    .describe('Topic patterns to bind: "*" is one word, "#" any number of words.'),
  prefetch: z
    .int()
    .min(1)
    .max(65_535)
    .optional()
    .describe(
      'Unacknowledged messages a replica may hold. By default, one batch more than it has in flight.',
    ),
  singleActiveConsumer: z
    .boolean()
    .optional()
    .describe(
      'Let one replica consume at a time, so that arrival gives an order. On for json without versionColumn.',
    ),
});

export const sourceSchema = z.strictObject({
  rabbitmq: rabbitmq.prefault({}).describe('The broker that delivers the changes.'),
  postgres: postgresSchema
    .optional()
    .describe('A table to follow. The operator then runs Debezium, and backfills the rows that are there.'),
  format: z
    .enum(['debezium', 'json'])
    .default('debezium')
    .describe('What a message holds: a Debezium event, or one plain JSON document.'),
  epoch: z
    .int()
    .min(0)
    .max(1_000_000)
    .default(0)
    .describe(
      "Raise it after a restore or upgrade resets the database's log. A later epoch beats every earlier one.",
    ),
  versionColumn: columnName
    .optional()
    .describe(
      'A number or timestamp that grows with each change to a row. Orders messages with no log position.',
    ),
  deletedColumn: columnName
    .default('__deleted')
    .describe('A plain document or row with this column true is a delete.'),
  tablePerRoutingKey: z
    .boolean()
    .default(false)
    .describe(
      'Keep plain documents apart by routing key, so that equal keys from two tables are two documents.',
    ),
  unavailableValuePlaceholder: z
    .string()
    .min(1)
    .max(256)
    .default('__debezium_unavailable_value')
    .describe("Debezium's unavailable.value.placeholder, which stands for an unchanged large value."),
});

type SourceSpec = z.output<typeof sourceSchema>;

export function hasSingleActiveConsumer(source: SourceSpec): boolean {
  return source.rabbitmq.singleActiveConsumer ?? needsArrivalOrder(source);
}

export function needsArrivalOrder(source: SourceSpec): boolean {
  return source.format === 'json' && source.versionColumn === undefined;
}
