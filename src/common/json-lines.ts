/** The values of JSON Lines that come in pieces. A last line without its end is left out, as it may be cut short. */
export async function* parseJsonLines<T>(pieces: AsyncIterable<string>): AsyncGenerator<T> {
  let rest = '';
  for await (const piece of pieces) {
    const lines = piece.split('\n');
    lines[0] = rest + (lines[0] ?? '');
    rest = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line) as T;
  }
}
