import type { ChatDelta } from './chat-model.js';

const [OPEN, CLOSE] = ['<think>', '</think>'];

/** Some servers give a reasoning model's thoughts as text, in a `<think>` element before the answer. */
export async function* dropThoughts(deltas: AsyncIterable<ChatDelta>): AsyncGenerator<ChatDelta> {
  let held: string | undefined = '';
  for await (const delta of deltas) {
    if (held === undefined) {
      yield delta;
      continue;
    }
    const text: string = (held + (delta.text ?? '')).trimStart();
    const end = text.startsWith(OPEN) ? text.indexOf(CLOSE) : undefined;
    // Of thoughts that go on, only enough is kept to see their end.
    if (end === -1) held = OPEN + text.slice(OPEN.length).slice(-CLOSE.length);
    else held = OPEN.startsWith(text) ? text : undefined;
    yield {
      ...delta,
      text: held === undefined ? text.slice(end === undefined ? 0 : end + CLOSE.length) : '',
    };
  }
}
