import { JoinPlan } from '../../api/join-plan.js';
import { type Store, toRelatedStore } from '../client/tables.js';
import { listStoredRelations, parseRelations, type StateRecord, usesRelations } from './pipeline-state.js';

const MAX_CACHED = 64;
const cache = new Map<string, JoinPlan>();

/** States with the same relations give the same object. */
export function getJoinPlan(record: StateRecord): JoinPlan {
  const { shape, relationEdit } = record;
  const name = [shape.table, shape.relations, relationEdit?.relations].join('\n');
  let plan = cache.get(name);
  if (plan) return plan;
  if (cache.size >= MAX_CACHED) cache.clear();
  plan = new JoinPlan(shape.table, parseRelations(shape.relations), listStoredRelations(record));
  cache.set(name, plan);
  return plan;
}

/** The store, and with relations its view of the related rows too. */
export function listRowStores(store: Store, record: StateRecord): Store[] {
  return usesRelations(record) ? [store, toRelatedStore(store)] : [store];
}
