import { describeError } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import { ensureModelFolder } from './download-model.js';
import { LazyLoader } from './lazy-loader.js';
import type { LocalModel } from './onnx-model.js';

/** A model that is loaded when it is first used, and freed once it is closed and idle. */
export class ModelHandle {
  readonly #loader: LazyLoader<LocalModel>;
  #users = 0;
  #closed = false;

  constructor(
    readonly name: string,
    env: NodeJS.ProcessEnv,
    private readonly log: Logger,
  ) {
    this.#loader = new LazyLoader(name, env, async () => {
      const folder = await ensureModelFolder(name, env, log);
      return (await import('./onnx-model.js')).loadModel(folder, log);
    });
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Throws ProviderError if it cannot be loaded. */
  async use<T>(work: (model: LocalModel) => T | Promise<T>): Promise<T> {
    this.#users++;
    try {
      return await work(await this.#loader.get());
    } finally {
      this.#users--;
      this.#freeIfDone();
    }
  }

  close(): void {
    this.#closed = true;
    this.#freeIfDone();
  }

  #freeIfDone(): void {
    if (!this.#closed || this.#users > 0) return;
    this.#loader
      .forget()
      ?.then(
        (model) => model.release(),
        () => undefined,
      )
      .catch((error: unknown) =>
        this.log.warn({}, `cannot free the model ${this.name}: ${describeError(error)}`),
      );
  }
}
