import type { z } from 'zod';
import { type JoinPlan, planJoins } from '../../api/join-plan.js';
import type { Pipeline, PipelineSpec } from '../../api/pipeline.js';
import { toRelatedSpec } from '../../api/relations.js';
import type { OutgoingMessage } from '../../broker/publisher.js';
import { BadInput } from '../../common/errors.js';
import { createYielder } from '../../common/event-loop.js';
import { HttpError } from '../../common/http/errors.js';
import { isObject, type ValueObject, writeJson } from '../../common/json.js';
import { sleep } from '../../common/time.js';
import type { StateReader } from '../../indexing/batches/dependencies.js';
import {
  type MessageDecoder,
  createMessageDecoder,
  TABLE_HEADER,
} from '../../indexing/events/decode-message.js';
import { PATCH_FIELD } from '../../indexing/events/decode-plain.js';
import type { Key } from '../../indexing/events/key.js';
import { OTHER_TABLE } from '../../indexing/events/table-readers.js';
import type { MessageSender } from '../../runtime/api-write-sender.js';
import { InvalidRequest } from '../../search/request.js';
import { StoreError } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { findLeftOut } from '../../store/documents/find-left-out.js';
import { findPending } from '../../store/documents/pending-marks.js';
import { mayLeaveOut } from '../../store/generations/pipeline-state.js';
import type { batchSchema, deleteParameters, putParameters, WriteResult } from '../schemas.js';
import { parseKeyColumns, parseDocumentId } from '../../indexing/events/parse-document-id.js';

const POLL_MS = 200;

interface Write extends OutgoingMessage {
  key: Key;
  isRelated: boolean;
}

/** Turns the API's writes into messages. Each is decoded first, so that a bad one is a 400 and not a dead letter. */
export class DocumentWriter {
  readonly #decode: MessageDecoder;
  readonly #plan: JoinPlan;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly store: Store,
    private readonly states: StateReader,
    private readonly sender: MessageSender,
  ) {
    this.#decode = createMessageDecoder(pipeline.spec);
    this.#plan = planJoins(pipeline.spec);
  }

  put(id: string, row: ValueObject, parameters: z.output<typeof putParameters>): Promise<WriteResult[]> {
    return this.#sendOne(id, parameters, 'the document', (key) => ({ ...key, ...row }));
  }

  patch(id: string, patch: ValueObject, parameters: z.output<typeof putParameters>): Promise<WriteResult[]> {
    return this.#sendOne(id, parameters, 'the patch', (key) => ({ [PATCH_FIELD]: { ...key, ...patch } }));
  }

  async #sendOne(
    id: string,
    { table = '', wait }: z.output<typeof putParameters>,
    name: string,
    toMessage: (key: ValueObject) => ValueObject,
  ): Promise<WriteResult[]> {
    const { document } = this.#getSpec(table);
    const write = this.#buildWrite(toMessage(parseKeyColumns(document, id)), table, name);
    if (write.key.text !== parseDocumentId(document, table, id).text)
      throw new InvalidRequest(`${name}'s ${document.key.join(', ')} differs from the id in the path`);
    return this.#send([write], wait);
  }

  async delete(
    id: string,
    { table = '', version, wait }: z.output<typeof deleteParameters>,
  ): Promise<WriteResult[]> {
    const { document, source } = this.#getSpec(table);
    const row = parseKeyColumns(document, id);
    if (source.versionColumn !== undefined) {
      if (version === undefined)
        throw new InvalidRequest(`version: is required, as a value of "${source.versionColumn}"`);
      row[source.versionColumn] = version;
    }
    return this.#send(
      [this.#buildWrite({ ...row, [source.deletedColumn]: true }, table, 'the delete')],
      wait,
    );
  }

  /** Nothing is sent unless all of it is valid. */
  async batch({
    put,
    delete: deletes,
    table = '',
    wait,
  }: z.output<typeof batchSchema>): Promise<WriteResult[]> {
    const { document, source } = this.#getSpec(table);
    const writes: Write[] = [];
    const pause = createYielder();
    for (const [index, entry] of deletes.entries()) {
      const row = isObject(entry) ? entry : parseKeyColumns(document, String(entry));
      writes.push(this.#buildWrite({ ...row, [source.deletedColumn]: true }, table, `delete[${index}]`));
      await pause();
    }
    for (const [index, row] of put.entries()) {
      writes.push(this.#buildWrite(row, table, `put[${index}]`));
      await pause();
    }
    return writes.length > 0 ? this.#send(writes, wait) : [];
  }

  /** A related table's rows have a key of their own. */
  #getSpec(table: string): PipelineSpec {
    const related = this.#plan.isRoot(table) ? undefined : this.#plan.findTable(table);
    return related ? toRelatedSpec(this.pipeline.spec, related) : this.pipeline.spec;
  }

  #buildWrite(row: ValueObject, table: string, name: string): Write {
    if (this.pipeline.spec.source.format !== 'json')
      throw new HttpError(405, "documents follow the source's events; writes need spec.source.format json", {
        allow: 'GET',
      });
    const message = { headers: { [TABLE_HEADER]: table }, body: Buffer.from(writeJson(row)) };
    const event = this.#decode({ ...message, routingKey: '' }, { epoch: 0, arrival: { turn: 0, index: 0 } });
    if (event instanceof BadInput) throw new InvalidRequest(`${name}: ${event.describe()}`);
    if (event === OTHER_TABLE)
      throw new InvalidRequest(`${name}: is of a table that spec.document does not name`);
    if (event.kind !== 'change' && event.kind !== 'related')
      throw new InvalidRequest(`${name}: is not a row`);
    return { ...message, key: event.key, isRelated: event.kind === 'related' };
  }

  async #send(writes: Write[], waitSeconds: number): Promise<WriteResult[]> {
    const deadline = waitSeconds > 0 ? AbortSignal.timeout(waitSeconds * 1000) : undefined;
    const receipts = await this.sender(writes, deadline);
    const applied = writes.filter((_, index) => receipts[index]?.result === 'applied');
    const { pending, leftOut } = await this.#waitForVectors(
      applied.map(({ key }) => key.id),
      deadline,
    );

    return writes.map(({ key, isRelated }, index) => {
      const { result, error } = receipts[index] ?? {};
      const settled = result === 'applied' && !pending.has(key.id);
      const outcome = isRelated ? 'stored' : leftOut.has(key.id) ? 'leftOut' : 'searchable';
      const status = result === 'stale' || result === 'rejected' ? result : settled ? outcome : 'queued';
      return { id: key.text, table: key.table || undefined, status, error };
    });
  }

  /** Those of the committed documents that still wait for their vectors when the time is up, and those left out. */
  async #waitForVectors(
    ids: string[],
    deadline: AbortSignal | undefined,
  ): Promise<Record<'pending' | 'leftOut', Set<string>>> {
    let [pending, leftOut] = [new Set(ids), new Set<string>()];
    while (pending.size > 0) {
      try {
        const { serving, record } = await this.states.read();
        const waiting = await findPending(this.store, serving.number, [...pending]);
        if (mayLeaveOut(record)) leftOut = await findLeftOut(this.store, ids);
        pending = waiting;
      } catch (error) {
        // The writes are safe, so this must not look like their failure.
        if (!(error instanceof StoreError)) throw error;
      }
      if (pending.size === 0 || !deadline || deadline.aborted) break;
      await sleep(POLL_MS, deadline);
    }
    return { pending, leftOut };
  }
}
