import { LRUCache } from 'lru-cache';
import { catchBadInput } from '../../common/errors.js';
import { parseJson, type Value } from '../../common/json.js';

const [OPENING, MIDDLE] = ['{"schema":', ',"payload":'];
const CACHED_CHARACTERS = 1_000_000;

/**
 * A faster `parseJson` for messages. Debezium repeats a schema in every message, which is most of its bytes, so each is parsed once
 * and then shared: it must not be changed.
 */
export function createMessageParser(): (text: string) => Value {
  const schemas = new LRUCache<string, [Value]>({ maxSize: CACHED_CHARACTERS });
  return (text) => {
    const end = text.startsWith(OPENING) && text.endsWith('}') ? text.indexOf(MIDDLE) : -1;
    if (end <= OPENING.length || end > CACHED_CHARACTERS) return parseJson(text);

    const schemaText = text.slice(OPENING.length, end);
    const known = schemas.get(schemaText);
    const schema = known ?? parseOneValue(schemaText);
    // A slice would keep its whole message alive.
    if (schema && !known)
      schemas.set(Buffer.from(schemaText).toString(), schema, { size: schemaText.length });
    const payload = schema && parseOneValue(text.slice(end + MIDDLE.length, -1));
    return schema && payload ? { schema: schema[0], payload: payload[0] } : parseJson(text);
  };
}

/** Undefined unless the text is exactly one JSON value. Parsing it within a list keeps the nesting limit the same. */
function parseOneValue(text: string): [Value] | undefined {
  const list = catchBadInput(() => parseJson(`[${text}]`));
  return Array.isArray(list) && list.length === 1 ? (list as [Value]) : undefined;
}
