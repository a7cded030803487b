import { isUtf8 } from 'node:buffer';
import type { PipelineSpec } from '../../api/pipeline.js';
import { BadInput, orBadInput } from '../../common/errors.js';
import { isObject } from '../../common/json.js';
import { MAX_MESSAGE_BYTES, overLimit } from '../../common/limits.js';
import { unwrap } from './connect-schema.js';
import { DebeziumDecoder } from './debezium.js';
import type { Message, SourceEvent, Stamp } from './event.js';
import { messageParser } from './message-json.js';
import { PlainDecoder } from './plain.js';
import { binaryShape, markerOf } from './shapes.js';
import { REASON_HEADER } from './stamp.js';

export { MAX_MESSAGE_BYTES };

// Debezium Server's RabbitMQ sink sends a tombstone as the word `default`.
const TOMBSTONES = new Set(['', 'default', 'null']);

const UTF8 = new TextDecoder();

/** Names a plain document's table where the routing key cannot: in a message sent straight to the queue. */
export const TABLE_HEADER = 'x-rag-table';

export type MessageDecoder = (message: Message, stamp: Stamp) => SourceEvent | BadInput;

export function messageDecoder(spec: PipelineSpec): MessageDecoder {
  const debezium = new DebeziumDecoder(spec);
  const plain = new PlainDecoder(spec, spec.source.versionColumn);
  const parse = messageParser();
  return (message, stamp) =>
    orBadInput(() => {
      const { routingKey, body, headers } = message;
      const text = textOf(body);
      if (TOMBSTONES.has(text)) return { kind: 'skip', what: 'tombstone' };
      const value = parse(text);
      const { payload } = unwrap(value);
      const marker = isObject(payload) && markerOf(payload);
      if (marker) return { kind: 'skip', what: marker };
      const event =
        spec.source.format === 'debezium'
          ? debezium.decode(value, message, stamp)
          : plain.decode(value, stamp, tableOf(headers, spec.source.tablePerRoutingKey ? routingKey : ''));
      return headers[REASON_HEADER] === 'text-refused' ? retrying(event) : event;
    });
}

function tableOf(headers: Message['headers'], otherwise: string): string {
  const table = headers[TABLE_HEADER];
  return typeof table === 'string' ? table.toWellFormed() : otherwise.toWellFormed();
}

/** Has the event ask the model again for text that it refused before. */
export function retrying(event: SourceEvent): SourceEvent {
  return event.kind === 'change' ? { ...event, retry: true } : event;
}

export function tooLarge(): BadInput {
  return overLimit('message');
}

function textOf(body: Message['body']): string {
  if (body === null) return '';
  if (Buffer.byteLength(body) > MAX_MESSAGE_BYTES) throw tooLarge();
  const binary = binaryShape(body);
  if (binary) throw binary;
  if (typeof body === 'string') return body;
  if (!isUtf8(body)) throw new BadInput('invalid-encoding', 'the body is not UTF-8');
  return UTF8.decode(body);
}
