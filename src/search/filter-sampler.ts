import { LRUCache } from 'lru-cache';
import type { Filter } from '../common/filters/operators.js';
import type { Store } from '../store/client/tables.js';
import { findPassingDocuments, sampleDocuments } from '../store/search/find-passing-documents.js';

const SAMPLE = { documents: 64, maxAgeMs: 60_000 };

/** Estimates what share of a generation's chunks a filter passes. The estimate only chooses how to search. */
export class FilterSampler {
  readonly #samples: LRUCache<number, string[]>;

  constructor(private readonly store: Store) {
    this.#samples = new LRUCache({ max: 3, ttl: SAMPLE.maxAgeMs });
  }

  /** 0 if the generation is too small to tell. */
  async estimateShare(generation: number, filter: Filter): Promise<number> {
    let sample = this.#samples.get(generation);
    if (!sample)
      this.#samples.set(
        generation,
        (sample = await sampleDocuments(this.store, generation, SAMPLE.documents)),
      );
    if (sample.length < SAMPLE.documents / 2) return 0;
    return (await findPassingDocuments(this.store, sample, filter)).length / sample.length;
  }
}
