import { BadInput } from '../common/errors.js';
import { MAX_MESSAGE_BYTES, MAX_NESTING } from '../common/input-limits.js';
import { peek, splitLines } from './read-text.js';
import { type FileRecord, parseJsonRecord } from './record.js';

/** The values of JSON Lines, of one JSON array, or of indented objects one after another. */
export async function* readJsonRecords(source: AsyncIterable<string>): AsyncGenerator<FileRecord> {
  const [head, text] = await peek(
    source,
    (pieces) => /^\s*(\[\s*\S|[^\s[].*\}\s*\n|[^\s[].*\n\s*\S)/.test(pieces.join('')) || pieces.length > 16,
  );
  const start = head.join('').trimStart();
  const spread = /^\[\s*[{\]]/.test(start) || /^\{(.*[^}\s])?[^\S\n]*\n\s*["}]/.test(start);
  if (spread) {
    yield* splitValues(text, start.startsWith('['));
    return;
  }
  // Line by line, so that one broken line does not fail the rest.
  for await (const line of splitLines(text))
    if (line.text.trim() !== '') yield parseJsonRecord(line.number, line.text);
}

/** Finds where each value ends, so that the file is never held whole. Parsing is left to the JSON library. */
export async function* splitValues(
  text: AsyncIterable<string>,
  inArray: boolean,
): AsyncGenerator<FileRecord> {
  let [line, inString, escaped, previous, arrayOpen] = [1, false, false, '', false];
  /** The brackets that are open within the current value. */
  let open: string[] = [];
  /** How many more are open. They are past the limit, so their kinds do not matter. */
  let deeper = 0;
  let value: { line: number; text: string } | undefined;

  for await (const piece of text) {
    let from = 0;
    function* finish(end: number): Generator<FileRecord> {
      if (value) yield parseJsonRecord(value.line, value.text + piece.slice(from, end));
      [value, open] = [undefined, []];
    }

    for (let at = 0; at < piece.length; at++) {
      const character = piece.charAt(at);
      // No JSON string spans lines, so a quote that is missing ends there.
      if (character === '\n') [line, inString, escaped] = [line + 1, false, false];
      else if (escaped) escaped = false;
      else if (inString) [escaped, inString] = [character === '\\', character !== '"'];
      else if (character === ' ' || character === '\t') continue;
      else if (inArray && !arrayOpen && !value && character === '[') arrayOpen = true;
      else if (open.length === 0 && (character === ',' || (character === ']' && arrayOpen))) {
        yield* finish(at);
        arrayOpen &&= character !== ']';
      } else {
        // Within an object a brace must follow a colon. Else the row was left unclosed, and this is the next one.
        if (character === '{' && deeper === 0 && open.at(-1) === '{' && previous !== ':') yield* finish(at);
        if (!value) [value, from] = [{ line, text: '' }, at];
        previous = character;
        if (character === '"') inString = true;
        else if (character === '{' || character === '[') {
          if (open.length > MAX_NESTING) deeper++;
          else open.push(character);
        } else if (character === '}' || character === ']') {
          if (deeper > 0) deeper--;
          else if (open.pop() && open.length === 0) yield* finish(at + 1);
        }
      }
    }
    if (value && value.text.length <= MAX_MESSAGE_BYTES) value.text += piece.slice(from);
  }

  if (arrayOpen || open.length > 0) {
    const fault = new BadInput(
      'invalid-json',
      'the JSON that starts here is never closed, so nothing after it was read',
    );
    yield { line: value?.line ?? line, bytes: 0, value: fault };
  } else if (value) yield parseJsonRecord(value.line, value.text);
}
