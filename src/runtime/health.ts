import type { Logger } from '../common/log.js';
import type { Dependency, DependencyState } from '../store/coordination/replica-reports.js';
import type { Metrics } from './metrics.js';

/** The last known state of each dependency. A change is logged once, however often it is reported. */
export class Health {
  readonly states: Partial<Record<Dependency, DependencyState>> = {};

  constructor(
    private readonly metrics: Metrics,
    private readonly log: Logger,
  ) {}

  up(dependency: Dependency): void {
    if (this.states[dependency]?.up === false) this.log.info({ dependency }, `${dependency} works again`);
    this.#set(dependency, { up: true });
  }

  down(dependency: Dependency, reason: string): void {
    if (this.states[dependency]?.reason !== reason) this.log.warn({ dependency }, reason);
    this.#set(dependency, { up: false, reason });
  }

  #set(dependency: Dependency, state: DependencyState): void {
    this.states[dependency] = state;
    this.metrics.dependencyUp.set({ dependency }, Number(state.up));
  }
}
