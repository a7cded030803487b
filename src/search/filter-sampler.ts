import { LRUCache } from 'lru-cache';
import type { Filter } from '../common/filters/operators.js';
import type { Store } from '../store/client/tables.js';
import { findPassingDocuments, sampleChunks } from '../store/search/find-passing-documents.js';

const SAMPLE = { chunks: 64, maxAgeMs: 60_000 };

/** Estimates what share of a generation's chunks a filter passes. The estimate only chooses how to search. */
export class FilterSampler {
  /** By generation, the document of each sampled chunk. */
  readonly #samples: LRUCache<number, string[]>;

  constructor(private readonly store: Store) {
    this.#samples = new LRUCache({ max: 3, ttl: SAMPLE.maxAgeMs });
  }

  /** 0 if the sample has too few documents to tell. */
  async estimateShare(generation: number, filter: Filter): Promise<number> {
    let sample = this.#samples.get(generation);
    if (!sample) {
      sample = (await sampleChunks(this.store, generation, SAMPLE.chunks)).map(({ document }) => document);
      this.#samples.set(generation, sample);
    }
    const documents = [...new Set(sample)];
    if (documents.length < SAMPLE.chunks / 2) return 0;
    const passing = new Set(await findPassingDocuments(this.store, documents, filter));
    // A long document counts once for each of its chunks.
    return sample.filter((document) => passing.has(document)).length / sample.length;
  }
}
