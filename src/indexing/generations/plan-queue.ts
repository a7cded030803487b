import type { PipelineSpec } from '../../api/pipeline.js';
import { digest } from '../../common/digest.js';
import { Semaphore } from '../../common/semaphore.js';
import type { Plan } from './plan-edit.js';

/** Makes one plan at a time. Those who ask for the same one meanwhile share it. */
export class PlanQueue {
  readonly #turn = new Semaphore(1);
  readonly #asked = new Map<string, Promise<Plan>>();

  constructor(private readonly make: (spec: PipelineSpec, sample: number) => Promise<Plan>) {}

  plan(spec: PipelineSpec, sample: number): Promise<Plan> {
    const name = digest(JSON.stringify([spec, sample]));
    const plan =
      this.#asked.get(name) ??
      this.#turn.run(() => this.make(spec, sample)).finally(() => this.#asked.delete(name));
    this.#asked.set(name, plan);
    return plan;
  }
}
