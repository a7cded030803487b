export interface Tokenizer {
  /** Without the markers that the model adds around a text. */
  count(text: string): number;
  /** The most that the model reads of one text. */
  maxTokens: number;
  maxBytes: number;
}

/**
 * A token count for models whose tokenizer is not at hand. It runs high for English prose.
 * Chunk boundaries depend on it, so a change needs a new CHUNKING_VERSION.
 */
export function estimateTokens(text: string): number {
  let tokens = 0;
  for (let at = 0, end; at < text.length; at = end) {
    const first = text.charCodeAt(at);
    end = at + 1;
    if (isLetter(first)) while (isLetter(text.charCodeAt(end))) end++;
    else if (isTwoBytes(first)) while (isTwoBytes(text.charCodeAt(end))) end++;
    else if (isSpace(first)) while (isSpace(text.charCodeAt(end))) end++;
    else if ((text.codePointAt(at) ?? 0) > 0xffff) end++;

    if (first === 0x20 && end === at + 1) continue;
    if (first < 0x80) tokens += Math.ceil((end - at) / 4);
    else if (first < 0x800) tokens += Math.ceil((end - at) / 2);
    else tokens += first >= 0xd800 && first < 0xdc00 ? 3 : 1;
  }
  return tokens;
}

// Past the end of a text the code is NaN, which is none of these.
const isLetter = (code: number): boolean => (code >= 0x41 && code <= 0x5a) || (code >= 0x61 && code <= 0x7a);
const isTwoBytes = (code: number): boolean => code >= 0x80 && code < 0x800;
const isSpace = (code: number): boolean =>
  code === 0x20 || (code >= 0x09 && code <= 0x0d) || (code >= 0xa0 && /\s/.test(String.fromCharCode(code)));

// Mistral's and OpenAI's models read 8192 tokens. A token is at least a byte, so a cap on bytes
// keeps a chunk within that however wrong the estimate is.
const HOSTED_LIMIT = 8192 - 8;

export const estimatingTokenizer: Tokenizer = {
  count: estimateTokens,
  maxTokens: HOSTED_LIMIT,
  maxBytes: HOSTED_LIMIT,
};

/** The tokenizer, less the room that a prefix takes of every text. */
export function reservePrefix(prefix: string, tokenizer: Tokenizer): Tokenizer {
  if (prefix === '') return tokenizer;
  return {
    count: (text) => tokenizer.count(text),
    maxTokens: tokenizer.maxTokens - tokenizer.count(prefix),
    maxBytes: tokenizer.maxBytes - Buffer.byteLength(prefix),
  };
}
