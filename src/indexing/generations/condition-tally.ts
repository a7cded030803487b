import { isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { type ClassifyRow, createRowClassifier } from '../documents/condition.js';
import { deserializeDocument } from '../documents/document.js';

/** Counts the stored rows that would enter and leave the index under a condition. */
export class ConditionTally {
  readonly #classify: ClassifyRow | undefined;
  #entering = 0;
  #leaving = 0;

  constructor(where: string | undefined) {
    this.#classify = where === undefined ? undefined : createRowClassifier(where);
  }

  /** Returns whether the row would be in the index. It must not be a deleted one. */
  add(stored: StoredDocument): boolean {
    const passes = !this.#classify || isShown({ state: this.#classify(deserializeDocument(stored).row) });
    if (passes && !isShown(stored)) this.#entering++;
    if (!passes && isShown(stored)) this.#leaving++;
    return passes;
  }

  /** Scales a sample up, to no more than the rows that are now in and out. */
  scale(factor: number, documents: number, leftOut: number): { entering: number; leaving: number } {
    return {
      entering: Math.min(leftOut, Math.round(this.#entering * factor)),
      leaving: Math.min(documents, Math.round(this.#leaving * factor)),
    };
  }
}
