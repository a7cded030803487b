import { SaxesParser } from 'saxes';
import { UserError } from '../../common/errors.js';
import { MAX_MESSAGE_BYTES, MAX_NESTING } from '../../common/input-limits.js';
import { createDecoder } from '../../common/text-encoding.js';

export type Attributes = Partial<Record<string, string>>;

/** Elements are named without their namespace's prefix, which differs from writer to writer. */
interface XmlHandlers {
  open?(name: string, attributes: Attributes, parent: string | undefined): void;
  text?(text: string, name: string | undefined, parent: string | undefined): void;
  close?(name: string): void;
}

/** Calls the handlers as it reads, and yields after each piece, so that the caller sets the pace. */
export async function* scanXml(bytes: AsyncIterable<Buffer>, handlers: XmlHandlers): AsyncGenerator<void> {
  const parser = new SaxesParser();
  const open: string[] = [];
  let sinceTag = 0;
  const onText = (text: string): void => handlers.text?.(text, open.at(-1), open.at(-2));
  parser.on('text', onText);
  parser.on('cdata', onText);
  parser.on('opentag', (tag) => {
    const name = tag.name.slice(tag.name.indexOf(':') + 1);
    handlers.open?.(name, tag.attributes, open.at(-1));
    if (open.push(name) > MAX_NESTING) throw new Error('its XML is nested too deeply');
    sinceTag = 0;
  });
  parser.on('closetag', () => {
    const name = open.pop() ?? '';
    handlers.close?.(name);
  });

  let decoder: ReturnType<typeof createDecoder> | undefined;
  for await (const chunk of bytes) {
    if ((sinceTag += chunk.length) > MAX_MESSAGE_BYTES)
      throw new UserError(`a cell is over the limit of ${MAX_MESSAGE_BYTES / 2 ** 20} MiB`);
    parser.write((decoder ??= createDecoder(chunk)).write(chunk));
    yield;
  }
  parser.write(decoder?.end() ?? '').close();
  yield;
}

export async function scanWholeXml(bytes: AsyncIterable<Buffer>, handlers: XmlHandlers): Promise<void> {
  const pieces = scanXml(bytes, handlers);
  while (!(await pieces.next()).done);
}
