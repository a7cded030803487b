/** The broker is down, refuses us, or does not hold what we need. The message holds no credentials. */
export class BrokerError extends Error {}

/** The broker holds an object with other settings than the spec's. Trying again will not help. */
export class TopologyConflict extends BrokerError {}
