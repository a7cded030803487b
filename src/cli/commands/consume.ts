import type { Command } from 'commander';
import { ENV, requireAccess, trimSecret } from '../../api/environment.js';
import { readManifest } from '../../api/read-manifest.js';
import { getPipelineId } from '../../api/resource-names.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import { describeError, UserError } from '../../common/errors.js';
import { ManagedSource } from '../../indexing/verify/managed-source.js';
import { Postgres, READ_TIMEOUT_MS } from '../../postgres/connection.js';
import { createQueueSender } from '../../runtime/api-write-sender.js';
import { createQueueClient } from '../../runtime/queue/queue-client.js';
import { runReplica } from '../../runtime/run-replica.js';
import type { Runtime } from '../../runtime/runtime.js';
import { serve } from '../../server/serve.js';
import { withRuntime } from '../client/local-runtime.js';
import { fileOption, hostOption, portOption, storeOption, toAction } from '../flags.js';
import { keepHeapSmall } from '../heap-size.js';
import { createJsonLogger } from '../output/json-log.js';
import { createStopSignal } from '../stop-signal.js';

interface ConsumeOptions {
  file: string;
  store?: string;
  host: string;
  port: number;
}

export function declare(command: Command): void {
  command
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption())
    .addOption(hostOption())
    .addOption(portOption())
    .action(toAction(consume));
}

/** Runs one replica. Everything that it writes after the manifest is read is a JSON log line. */
async function consume({ file, store: folder, host, port }: ConsumeOptions): Promise<number> {
  const onSearch = keepHeapSmall();
  const pipeline = await readManifest(file);
  const log = createJsonLogger({ pipeline: getPipelineId(pipeline) });
  for (const { reason, message } of findSpecWarnings(pipeline.spec)) log.warn({ reason }, message);
  const stopping = createStopSignal();

  async function work(runtime: Runtime): Promise<void> {
    const broker = requireAccess(process.env, 'broker');
    const queue = createQueueClient(broker, pipeline);
    const sender = createQueueSender(queue.publisher);
    const { postgres } = pipeline.spec.source;
    const source =
      postgres &&
      new ManagedSource(
        runtime.indexAccess,
        postgres,
        new Postgres(requireAccess(process.env, 'postgres'), READ_TIMEOUT_MS),
        sender,
      );
    const tokens = { token: readVariable(ENV.apiToken), writeToken: readVariable(ENV.apiWriteToken) };
    const listener = await serve(runtime, { host, port, sender, queue, source, onSearch, ...tokens });
    log.info({ host, port: listener.port }, 'listening');
    await runReplica(runtime, broker, stopping, { revision: readVariable(ENV.revision), source });
    await listener.close();
    await queue.publisher.close();
  }

  try {
    await withRuntime(
      { pipeline, folder, create: true, log, operated: readVariable(ENV.revision) !== undefined },
      work,
    );
    log.info({}, 'stopped');
    return 0;
  } catch (error) {
    // An unexpected error's message may quote a row, so only its name and stack frames are logged.
    if (error instanceof UserError || !(error instanceof Error)) log.error({}, describeError(error));
    else
      log.error(
        { stack: error.stack?.match(/^ +at .*$/gm)?.join('\n') },
        `the runtime failed with ${error.name}`,
      );
    return 1;
  }
}

function readVariable(name: string): string | undefined {
  return trimSecret(process.env[name]);
}
