import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

/** Metrics in a registry of their own. A subclass declares them as fields. */
export class MetricSet {
  readonly registry = new Registry();

  protected counter<Label extends string = never>(
    name: string,
    help: string,
    ...labelNames: Label[]
  ): Counter<Label> {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  protected gauge<Label extends string = never>(
    name: string,
    help: string,
    ...labelNames: Label[]
  ): Gauge<Label> {
    return new Gauge({ name, help, labelNames, registers: [this.registry] });
  }

  protected histogram<Label extends string = never>(
    name: string,
    help: string,
    ...labelNames: Label[]
  ): Histogram<Label> {
    return new Histogram({ name, help, labelNames, buckets: SECONDS, registers: [this.registry] });
  }

  /** For a delay, which an outage can stretch far beyond any call. */
  protected delayHistogram(name: string, help: string): Histogram {
    const buckets = [...SECONDS.filter((seconds) => seconds >= 0.05), 120, 300, 900, 3600];
    return new Histogram({ name, help, buckets, registers: [this.registry] });
  }
}
