import { isDeepStrictEqual } from 'node:util';
import { digest } from '../../common/digest.js';
import type { Tokenizer } from '../../embedding/tokenizer.js';
import type { Store } from '../../store/client/tables.js';
import { findEmbeddedHashes } from '../../store/documents/find-vectors.js';
import type { StoredDocument } from '../../store/documents/document-record.js';
import { findDonors, type Generation, type PipelineState } from '../../store/generations/pipeline-state.js';
import { MAX_CHUNKS } from '../batches/chunk-planner.js';
import { Chunker } from '../documents/chunk.js';
import { addRelations, deserializeDocument } from '../documents/document.js';
import { decodeRefusal } from '../documents/outline.js';
import { slicePassage } from '../documents/passages.js';
import { loadRenderer, type Render } from '../documents/render.js';
import { getKnownColumns, omitColumns } from '../events/row.js';

/** Bounds the memory for finding texts that occur twice. */
const MAX_SEEN = 200_000;
/** Chunking cannot yield, so a longer text is chunked in segments. The cuts near their ends may differ from the index's. */
const SEGMENT_LENGTH = 2 ** 15;
const LOOK_UP_AT = 500;

interface WorkEstimate {
  chunks: number;
  embeddedChunks: number;
  tokens: number;
}

/** Adds up the chunks and tokens that one generation lacks for some documents. */
export class WorkEstimator {
  readonly #estimate: WorkEstimate = { chunks: 0, embeddedChunks: 0, tokens: 0 };
  readonly #seen = new Set<string>();
  /** The chunks, by digest, whose vectors are still to be looked up. */
  readonly #unknown = new Map<string, string>();
  #render: Render | undefined;

  /** `pause` is awaited between steps. */
  constructor(
    private readonly store: Store,
    private readonly state: PipelineState,
    readonly generation: Generation,
    private readonly tokenizer: Tokenizer,
    private readonly pause: () => Promise<void>,
  ) {}

  /** Resolves to the share of the document that it got through before `isDue` said to stop. */
  async add(stored: StoredDocument, exclude: string[], isDue: () => boolean): Promise<number> {
    const { number, recipe } = this.generation;
    this.#render ??= await loadRenderer(recipe, this.state.shape.key);
    const { row, joined } = deserializeDocument(stored);
    const text = this.#render(getKnownColumns(addRelations(omitColumns(row, exclude), joined)));
    const [before, name] = [stored.indexed[number], digest(text)];
    if (before?.text === name) return 1;
    const held = new Set(before?.chunks);

    const copied = text.length > SEGMENT_LENGTH && this.#findCopiedChunks(stored, name);
    if (copied) {
      this.#estimate.chunks += copied.filter((hash) => !held.has(hash)).length;
      return 1;
    }
    if (decodeRefusal(text)) return 1;
    const chunker = new Chunker(recipe.chunking, this.tokenizer);
    let [done, count] = [0, 0];
    for (const passage of chunker.divide(text)) {
      for (let at = 0; at < passage.text.length;) {
        if (done > 0 && isDue()) return done / text.length;
        const segment = slicePassage(passage, [at, (at = findSegmentEnd(passage.text, at))]);
        const chunks = count < MAX_CHUNKS && chunker.cut(segment, MAX_CHUNKS);
        if (!chunks) return 1;
        count += chunks.length;
        for (const chunk of chunks) this.#count(chunk, held);
        if (this.#unknown.size >= LOOK_UP_AT) await this.#lookUp();
        done = Math.max(done, passage.end - passage.text.length + at);
        await this.pause();
      }
    }
    return 1;
  }

  async total(): Promise<WorkEstimate> {
    await this.#lookUp();
    return this.#estimate;
  }

  /** The chunks of a generation that has cut the same text in the same way, and whose vectors will do. */
  #findCopiedChunks({ indexed }: StoredDocument, text: string): string[] | undefined {
    const donor = findDonors(this.state, this.generation).find(
      ({ number, recipe }) =>
        indexed[number]?.text === text && isDeepStrictEqual(recipe.chunking, this.generation.recipe.chunking),
    );
    return donor && indexed[donor.number]?.chunks;
  }

  #count(chunk: string, held: Set<string>): void {
    const hash = digest(chunk);
    if (held.has(hash)) return;
    held.add(hash);
    this.#estimate.chunks++;
    if (this.generation.recipe.embedding.provider === 'none' || this.#seen.has(hash)) return;
    // A chunk is a view of its whole text, which must not be kept alive.
    this.#unknown.set(hash, Buffer.from(chunk).toString());
    if (this.#seen.size < MAX_SEEN) this.#seen.add(hash);
  }

  async #lookUp(): Promise<void> {
    const { state, generation } = this;
    const unknown = this.#unknown;
    const own = state.kept.includes(generation) ? [generation] : [];
    for (const source of [...findDonors(state, generation), ...own])
      for (const hash of await findEmbeddedHashes(this.store, source.number, [...unknown.keys()]))
        unknown.delete(hash);
    this.#estimate.embeddedChunks += unknown.size;
    for (const chunk of unknown.values()) {
      this.#estimate.tokens += this.tokenizer.count(
        (generation.recipe.embedding.documentPrefix ?? '') + chunk,
      );
      await this.pause();
    }
    unknown.clear();
  }
}

/** At a paragraph's, line's, sentence's or word's end, where the segment's second half has one. */
function findSegmentEnd(text: string, start: number): number {
  if (text.length - start <= SEGMENT_LENGTH) return text.length;
  const half = text.slice(start + SEGMENT_LENGTH / 2, start + SEGMENT_LENGTH);
  for (const mark of ['\n\n', '\n', '. ', ' ']) {
    const at = half.lastIndexOf(mark);
    if (at >= 0) return start + SEGMENT_LENGTH / 2 + at + mark.length;
  }
  return start + SEGMENT_LENGTH;
}
