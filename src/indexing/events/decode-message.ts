import { isUtf8 } from 'node:buffer';
import { type JoinPlan, planJoins } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { createLimitError, MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import { isObject } from '../../common/json.js';
import { unwrapPayload } from './connect-schema.js';
import { REASON_HEADER } from './dead-letter-headers.js';
import { DebeziumDecoder } from './decode-debezium.js';
import { PlainDecoder } from './decode-plain.js';
import { detectBinaryFormat, detectControlMessage } from './detect-format.js';
import type { Message, SourceEvent, Stamp } from './event.js';
import { findRoutedTable } from './name-table.js';
import { createMessageParser } from './parse-message-json.js';

// Debezium Server's RabbitMQ sink sends a tombstone as the word `default`.
const TOMBSTONES = new Set(['', 'default', 'null']);

const UTF8 = new TextDecoder();

/** Names a plain document's table where the routing key cannot: in a message sent straight to the queue. */
export const TABLE_HEADER = 'x-rag-table';

/** `plan` says which tables are wanted. By default it is the spec's, but a replica goes by the store's. */
export type MessageDecoder = (message: Message, stamp: Stamp, plan?: JoinPlan) => SourceEvent | BadInput;

export function createMessageDecoder(spec: PipelineSpec): MessageDecoder {
  const createDecoders = (
    plan: JoinPlan,
  ): { plan: JoinPlan; debezium: DebeziumDecoder; plain: PlainDecoder } => ({
    plan,
    debezium: new DebeziumDecoder(spec, plan),
    plain: new PlainDecoder(spec, plan, spec.source.versionColumn),
  });
  const own = planJoins(spec);
  let decoders = createDecoders(own);
  const parse = createMessageParser();
  return (message, stamp, plan = own) =>
    catchBadInput(() => {
      if (plan !== decoders.plan) decoders = createDecoders(plan);
      const { routingKey, body, headers } = message;
      const text = decodeBody(body);
      if (TOMBSTONES.has(text)) return { kind: 'skip', what: 'tombstone' };
      const value = parse(text);
      const { payload } = unwrapPayload(value);
      const marker = isObject(payload) && detectControlMessage(payload);
      if (marker) return { kind: 'skip', what: marker };
      const event =
        spec.source.format === 'debezium'
          ? decoders.debezium.decode(value, message, stamp)
          : decoders.plain.decode(
              value,
              stamp,
              readTableHeader(headers, spec.source.tablePerRoutingKey ? routingKey : ''),
              // A write of the API names its table in the header, even where that is empty.
              () => (TABLE_HEADER in headers ? '' : findRoutedTable(routingKey, plan)),
            );
      return headers[REASON_HEADER] === 'text-refused' ? markForRetry(event) : event;
    });
}

function readTableHeader(headers: Message['headers'], fallback: string): string {
  const table = headers[TABLE_HEADER];
  return typeof table === 'string' ? table.toWellFormed() : fallback.toWellFormed();
}

/** Marks a change so that text that the model refused before is sent to it again. */
export function markForRetry(event: SourceEvent): SourceEvent {
  return event.kind === 'change' ? { ...event, retry: true } : event;
}

function decodeBody(body: Message['body']): string {
  if (body === null) return '';
  if (Buffer.byteLength(body) > MAX_MESSAGE_BYTES) throw createLimitError('message');
  const binary = detectBinaryFormat(body);
  if (binary) throw binary;
  if (typeof body === 'string') return body;
  if (!isUtf8(body)) throw new BadInput('invalid-encoding', 'the body is not UTF-8');
  return UTF8.decode(body);
}
