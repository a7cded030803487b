import { digest } from '../../common/digest.js';
import { createYielder } from '../../common/event-loop.js';
import { Semaphore } from '../../common/semaphore.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk, ChunkText } from '../../store/documents/chunk-record.js';
import { readTextPages } from '../../store/documents/read-chunks.js';
import type { Analyzer } from '../analysis/analyzer.js';
import type { StopWords } from '../analysis/stop-words.js';
import type { ChunkCache } from '../cache/chunk-cache.js';
import { type PackedTerms, packTerms, type TermDictionary } from '../cache/packed-terms.js';

/** So much text is analysed, or so many cached chunks are given, between two turns of the event loop. */
const GROUP = { characters: 2 ** 15, chunks: 10_000 };
/** Each reader holds a page of texts. */
const READERS = 4;
const CHUNKS_PER_TURN = 1000;

/** Chunks, and the terms of each. */
export interface TermPage {
  dictionary: TermDictionary;
  chunks: Chunk[];
  terms: PackedTerms[];
}

/** Gives the terms of one generation's chunks. It reads and analyses only the texts that the cache lacks. */
export class ChunkTerms {
  /** How many chunks the cache has lacked. */
  misses = 0;
  readonly #readers = new Semaphore(READERS);

  constructor(
    private readonly store: Store,
    private readonly generation: number,
    private readonly cache: { entries: ChunkCache; owner: symbol },
    private readonly analysis: { analyzer: Analyzer; isStopWord: StopWords },
  ) {}

  /** In no order, and without the chunks that have gone. */
  async *read(chunks: Chunk[]): AsyncGenerator<TermPage> {
    const { entries, owner } = this.cache;
    const pause = createYielder();
    const missing: Chunk[] = [];
    for (let from = 0; from < chunks.length; from += GROUP.chunks) {
      const page: TermPage = { dictionary: entries.openDictionary(), chunks: [], terms: [] };
      for (const chunk of chunks.slice(from, from + GROUP.chunks)) {
        const terms = entries.getTerms(owner, chunk.hash);
        (terms ? page.chunks : missing).push(chunk);
        if (terms) page.terms.push(terms);
      }
      if (page.chunks.length > 0) yield page;
      await pause();
    }
    this.misses += missing.length;
    for (let from = 0; from < missing.length; from += CHUNKS_PER_TURN)
      yield* await this.#readers.run(() => this.#derive(missing.slice(from, from + CHUNKS_PER_TURN)));
  }

  /** Caches the terms of those that the cache lacks. */
  async load(chunks: Chunk[]): Promise<void> {
    const { entries, owner } = this.cache;
    const missing = chunks.filter(({ hash }) => !entries.getTerms(owner, hash));
    await this.#readers.run(() => this.#derive(missing));
  }

  async #derive(chunks: Chunk[]): Promise<TermPage[]> {
    const { entries, owner } = this.cache;
    const { analyzer, isStopWord } = this.analysis;
    const pause = createYielder();
    const pages: TermPage[] = [];
    for await (const texts of readTextPages(this.store, this.generation, chunks))
      for (const group of splitIntoGroups(texts)) {
        const analyzed = await analyzer.analyze(group.map(({ text }) => text));
        const dictionary = entries.openDictionary();
        if (pages.at(-1)?.dictionary !== dictionary) pages.push({ dictionary, chunks: [], terms: [] });
        const page = pages.at(-1) as TermPage;
        analyzed.forEach((one, at) => {
          const { document, hash, text } = group[at] as ChunkText;
          const terms = packTerms(one, dictionary, isStopWord);
          // A damaged text would outlive its repair.
          if (digest(text) === hash) entries.setTerms(owner, hash, terms);
          page.chunks.push({ document, hash });
          page.terms.push(terms);
        });
        await pause();
      }
    return pages;
  }
}

function* splitIntoGroups(chunks: ChunkText[]): Generator<ChunkText[]> {
  let [start, characters] = [0, 0];
  for (const [at, { text }] of chunks.entries()) {
    if ((characters += text.length) < GROUP.characters && at < chunks.length - 1) continue;
    yield chunks.slice(start, at + 1);
    [start, characters] = [at + 1, 0];
  }
}
