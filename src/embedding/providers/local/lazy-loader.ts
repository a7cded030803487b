import { readSecretValues } from '../../../api/environment.js';
import { describeError, redact } from '../../../common/errors.js';
import { ProviderError } from '../provider.js';

const RELOAD_AFTER_MS = 60_000;

/** Loads a part of a local model once. A failure is cached for a minute, since each try may be a download. */
export class LazyLoader<T> {
  #loading: Promise<T> | undefined;
  #expiresAt = Infinity;

  constructor(
    private readonly modelName: string,
    private readonly env: NodeJS.ProcessEnv,
    private readonly load: () => Promise<T>,
  ) {}

  /** Throws ProviderError. */
  get(): Promise<T> {
    if (this.#loading && performance.now() < this.#expiresAt) return this.#loading;
    this.#expiresAt = Infinity;
    this.#loading = this.load().catch((error: unknown) => {
      this.#expiresAt = performance.now() + RELOAD_AFTER_MS;
      if (error instanceof ProviderError) throw error;
      const cause = redact(describeError(error), ...readSecretValues(this.env));
      throw new ProviderError('misconfigured', `cannot load the local model ${this.modelName}: ${cause}`);
    });
    return this.#loading;
  }

  /** Drops and returns what was loaded, if anything. */
  forget(): Promise<T> | undefined {
    const loading = this.#loading;
    this.#loading = undefined;
    return loading;
  }
}
