export interface Tokenizer {
  /** Without the markers that the model adds around a text. */
  count(text: string): number;
  /** The most that the model reads of one text. */
  maxTokens: number;
  maxBytes: number;
}

const PIECES = /[A-Za-z]+|[\u0080-\u07FF]+|\s+|[^]/gu;

/**
 * A token count for models whose tokenizer is not at hand. It runs high for English prose.
 * Chunk boundaries depend on it, so a change needs a new CHUNKING_VERSION.
 */
export function estimateTokens(text: string): number {
  let tokens = 0;
  for (const [piece] of text.matchAll(PIECES)) {
    const first = piece.charCodeAt(0);
    if (piece === ' ') continue;
    if (first < 0x80) tokens += Math.ceil(piece.length / 4);
    else if (first < 0x800) tokens += Math.ceil(piece.length / 2);
    else tokens += first >= 0xd800 && first < 0xdc00 ? 3 : 1;
  }
  return tokens;
}

// Mistral's and OpenAI's models read 8192 tokens. A token is at least a byte, so a cap on bytes
// keeps a chunk within that however wrong the estimate is.
const HOSTED_LIMIT = 8192 - 8;

export const estimatingTokenizer: Tokenizer = {
  count: estimateTokens,
  maxTokens: HOSTED_LIMIT,
  maxBytes: HOSTED_LIMIT,
};
