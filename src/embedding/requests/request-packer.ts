import { estimateTokens } from '../tokenizer.js';

const MAX_TOKENS = 32_000;

/** Packs texts into requests. Providers' limits on a whole request change, so they are learnt from refusals. */
export class RequestPacker {
  readonly #maxTokens: number;
  #tokens: number;

  constructor(
    private maxTexts: number,
    maxTokens = Infinity,
  ) {
    this.#tokens = this.#maxTokens = Math.min(MAX_TOKENS, maxTokens);
  }

  pack(texts: string[]): string[][] {
    const requests: string[][] = [];
    let current: string[] = [];
    let tokens = 0;
    for (const text of texts) {
      const size = estimateTokens(text);
      if (current.length === 0 || current.length >= this.maxTexts || tokens + size > this.#tokens) {
        requests.push((current = []));
        tokens = 0;
      }
      current.push(text);
      tokens += size;
    }
    return requests;
  }

  /** A limit that the server has stated is kept for good. */
  capTexts(maxTexts: number): void {
    this.maxTexts = Math.min(this.maxTexts, maxTexts);
  }

  shrink(texts: string[]): void {
    const tokens = texts.reduce((sum, text) => sum + estimateTokens(text), 0);
    if (texts.length > 1) this.#tokens = Math.min(this.#tokens, Math.ceil(tokens / 2));
  }

  /** Raises the limit slowly, so that one failure does not keep requests small for good. */
  grow(): void {
    this.#tokens = Math.min(this.#maxTokens, Math.ceil(this.#tokens * 1.02));
  }
}
