import type { BrokerAccess } from '../broker/connection.js';
import type { ServerAccess } from '../store/client/connect-server.js';
import type { Autoscaler } from './autoscaler.js';
import type { AppliedChildren } from './children/client.js';
import { Connections } from './connections.js';
import { SourceCache } from './postgres-source/source-cache.js';
import type { ResolvedSecrets } from './secrets/resolve.js';

/**
 * What the operator keeps of one pipeline between reconciles. All of it can be rebuilt, except credentials whose
 * Secrets have been deleted.
 */
export class ReconcileCache {
  readonly connections = new Connections();
  readonly applied: AppliedChildren = new Map();
  readonly source = new SourceCache();
  autoscaler: Autoscaler | undefined;
  /** The last credentials that were found. They let a clean-up go on after the Secrets were deleted. */
  brokerAccess: BrokerAccess | undefined;
  storeAccess: ServerAccess | undefined;
  /** When the pipeline was first seen as deleted. */
  deletedSince: number | undefined;

  constructor(readonly uid: string) {}

  keepCredentials({ broker, store, postgres }: ResolvedSecrets): void {
    this.source.access = postgres ?? this.source.access;
    this.brokerAccess = broker ?? this.brokerAccess;
    this.storeAccess = store ?? this.storeAccess;
  }

  async close(): Promise<void> {
    this.source.close();
    await this.connections.close();
  }
}
