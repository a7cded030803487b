import type { PipelineSpec } from '../../api/pipeline.js';
import { topicMatches } from '../../broker/routing.js';
import { BadInput, orBadInput } from '../../common/errors.js';
import type { Value } from '../../common/json.js';
import { messageDecoder, retrying } from '../events/decode.js';
import type { SourceEvent, Stamp } from '../events/event.js';
import { PlainDecoder } from '../events/plain.js';
import { stampOf } from '../events/stamp.js';
import { jsonRecords } from './json.js';
import { messageOfRecord } from './messages.js';
import type { FileRecord } from './record.js';
import { readRows } from './rows.js';
import type { Locale } from './spelling.js';
import { readText } from './text.js';

export interface InputOptions extends Locale {
  format: 'rows' | 'messages';
  encoding?: string;
}

/** `unrouted` is a message that the pipeline's routing keys would not have brought to its queue. */
export type FileEvent = FileRecord<SourceEvent | 'unrouted'>;

/** Streams a file as events. Throws UserError, or the system's error, where the file as a whole cannot be read. */
export async function* fileEvents(
  path: string,
  spec: PipelineSpec,
  options: InputOptions,
  nextStamp: () => Stamp,
): AsyncGenerator<FileEvent> {
  const text = readText(path, options.encoding);
  const [records, decode] =
    options.format === 'rows'
      ? [readRows(path, text, spec, options), rowDecoder(spec)]
      : [jsonRecords(text), recordDecoder(spec)];
  for await (const record of records) {
    const { value } = record;
    yield {
      ...record,
      value: value instanceof BadInput ? value : orBadInput(() => decode(value, nextStamp())),
    };
  }
}

type Decode = (value: Value, stamp: Stamp) => FileEvent['value'];

/** A row's position is its run's, whatever column orders the pipeline's messages. */
function rowDecoder(spec: PipelineSpec): Decode {
  const decoder = new PlainDecoder(spec, undefined);
  return (value, stamp) => retrying(decoder.decode(value, stamp));
}

function recordDecoder(spec: PipelineSpec): Decode {
  const decode = messageDecoder(spec);
  return (value, stamp) => {
    const message = messageOfRecord(value);
    const routed = spec.source.rabbitmq.routingKeys.some((pattern) =>
      topicMatches(pattern, message.routingKey),
    );
    return routed ? decode(message, stampOf(message, stamp)) : 'unrouted';
  };
}
