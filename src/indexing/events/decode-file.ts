import { planJoins } from '../../api/join-plan.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { toRelatedSpec } from '../../api/relations.js';
import { matchesTopic } from '../../broker/routing-keys.js';
import { BadInput, catchBadInput, UserError } from '../../common/errors.js';
import { createLimitError, MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import { type Value, writeJson } from '../../common/json.js';
import { readDocument } from '../../files/documents/read-document.js';
import type { InputFile } from '../../files/list-input-files.js';
import { readJsonRecords } from '../../files/read-json.js';
import type { ReadOptions } from '../../files/read-options.js';
import { readRows } from '../../files/read-rows.js';
import { readText } from '../../files/read-text.js';
import type { FileRecord } from '../../files/record.js';
import { REASON_HEADER, restoreStamp } from './dead-letter-headers.js';
import { createMessageDecoder, markForRetry, TABLE_HEADER } from './decode-message.js';
import { PlainDecoder } from './decode-plain.js';
import type { Message, SourceEvent, Stamp } from './event.js';
import { parseMessageRecord } from './message-file-line.js';
import { findFileTable } from './name-table.js';
import { nameRelatedKey } from './table-readers.js';

export interface InputOptions extends ReadOptions {
  format: 'rows' | 'messages';
}

/** `unrouted` is a message that the pipeline's routing keys would not have brought to its queue. */
type FileEvent = FileRecord<SourceEvent | 'unrouted'>;

/** Streams a file as events. Throws UserError, or the system's error, where the file as a whole cannot be read. */
export function readFileEvents(
  file: InputFile,
  spec: PipelineSpec,
  options: InputOptions,
  nextStamp: () => Stamp,
): AsyncGenerator<FileEvent> {
  // Rows of files are ordered by arrival, even if the pipeline has a version column.
  const [plain, decode] = [new PlainDecoder(spec, planJoins(spec), undefined), createMessageDecoder(spec)];
  return readFile(file, spec, options, {
    row(value, table) {
      const event = markForRetry(plain.decode(value, nextStamp(), '', () => table));
      return event.kind === 'change' || event.kind === 'related' ? { ...event, snapshot: true } : event;
    },
    message: (message) => decode(message, restoreStamp(message, nextStamp())),
  });
}

/**
 * Streams a file as messages for the pipeline's queue. A row is checked, and its event given to `checked`.
 * A message is passed on as it is. Throws as `readFileEvents` does.
 */
export function readFileMessages(
  file: InputFile,
  spec: PipelineSpec,
  options: InputOptions,
  checked: (event: SourceEvent) => void = () => undefined,
): AsyncGenerator<FileRecord<Message | 'unrouted'>> {
  const plain = new PlainDecoder(spec, planJoins(spec), spec.source.versionColumn);
  return readFile(file, spec, options, {
    row(value, table) {
      checked(plain.decode(value, { epoch: 0, arrival: { turn: 0, index: 0 } }, '', () => table));
      const body = writeJson(value);
      if (Buffer.byteLength(body) > MAX_MESSAGE_BYTES) throw createLimitError('message');
      return { routingKey: '', headers: table ? { [TABLE_HEADER]: table } : {}, body };
    },
    message: (message) => message,
  });
}

/** An excerpt of a row that could not be read is left out where it might show an excluded column. */
export function describeFault(error: BadInput, { document }: PipelineSpec): string {
  const quiet = document.exclude.length > 0 && ['invalid-json', 'invalid-encoding'].includes(error.reason);
  return quiet ? error.message : error.describe();
}

async function* readFile<T>(
  file: InputFile,
  spec: PipelineSpec,
  options: InputOptions,
  make: { row(value: Value, table: string): T; message(message: Message): T | BadInput },
): AsyncGenerator<FileRecord<T | 'unrouted'>> {
  const related =
    typeof file === 'string' && options.format === 'rows'
      ? findFileTable(file, spec, planJoins(spec))
      : undefined;
  function convert(value: Value): T | BadInput | 'unrouted' {
    if (options.format === 'rows') return make.row(value, related?.topic ?? '');
    const message = parseMessageRecord(value);
    // A dead letter was routed once, whatever its key.
    const routed =
      REASON_HEADER in message.headers ||
      spec.source.rabbitmq.routingKeys.some((pattern) => matchesTopic(pattern, message.routingKey));
    return routed ? make.message(message) : 'unrouted';
  }
  try {
    for await (const record of readRecords(
      file,
      related ? toRelatedSpec(spec, related.table) : spec,
      options,
    )) {
      const { value } = record;
      yield { ...record, value: value instanceof BadInput ? value : catchBadInput(() => convert(value)) };
    }
  } catch (error) {
    if (related && error instanceof UserError) error.message = nameRelatedKey(error.message, related.table);
    throw error;
  }
}

async function* readRecords(
  file: InputFile,
  spec: PipelineSpec,
  options: InputOptions,
): AsyncGenerator<FileRecord> {
  if (typeof file !== 'string') yield await readDocument(file, spec.document, options);
  else if (options.format === 'rows') yield* readRows(file, spec, options);
  else yield* readJsonRecords(readText(file, options.encoding));
}
