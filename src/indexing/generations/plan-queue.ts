import type { PipelineSpec } from '../../api/pipeline.js';
import { digest } from '../../common/digest.js';
import { Semaphore } from '../../common/semaphore.js';
import type { Plan } from './plan-edit.js';

/** Makes one plan at a time. Equal requests that come meanwhile share the result. */
export class PlanQueue {
  readonly #lock = new Semaphore(1);
  readonly #running = new Map<string, Promise<Plan>>();

  constructor(private readonly make: (spec: PipelineSpec, sample: number) => Promise<Plan>) {}

  plan(spec: PipelineSpec, sample: number): Promise<Plan> {
    const name = digest(JSON.stringify([spec, sample]));
    const plan =
      this.#running.get(name) ??
      this.#lock.run(() => this.make(spec, sample)).finally(() => this.#running.delete(name));
    this.#running.set(name, plan);
    return plan;
  }
}
