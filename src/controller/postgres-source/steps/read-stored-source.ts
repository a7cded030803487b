import { digest } from '../../../common/digest.js';
import type { PipelineResource } from '../../../kube/kinds.js';
import type { Store } from '../../../store/client/tables.js';
import { readSource, type SourceRecord } from '../../../store/coordination/postgres-source.js';

/** What the store has on record of the source, with the name of its slot, which is chosen here the first time. */
export async function readSourceRecord(
  store: Store,
  { metadata, status }: PipelineResource,
): Promise<SourceRecord> {
  const stored = await readSource(store);
  // A fault's message may name the slot's schema, so the name holds from one reconcile to the next.
  const slot =
    status?.source?.slot ??
    stored?.slot ??
    `rag_${metadata.name.replace(/\W/g, '_').slice(0, 40)}_${digest(metadata.uid ?? '').slice(0, 10)}`;
  return { ...stored, slot };
}
