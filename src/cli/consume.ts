import { ENV, secretValue } from '../api/environment.js';
import { readManifest } from '../api/manifest.js';
import { ownerOf, queueNamesOf, tablePrefixOf } from '../api/names.js';
import type { Pipeline } from '../api/pipeline.js';
import { Publisher } from '../broker/publisher.js';
import { messageOf, UserError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { serve } from '../runtime/http/server.js';
import { queueInlet } from '../runtime/inlet.js';
import { runReplica } from '../runtime/queue/replica.js';
import { Runtime } from '../runtime/runtime.js';
import { Connection } from '../store/connection.js';
import { serverEndpoint } from '../store/server.js';
import { Tables } from '../store/tables.js';
import { withEmbedded } from './embedded.js';
import { jsonLog } from './json-log.js';
import { stopSignal } from './signals.js';

export interface ConsumeOptions {
  file: string;
  store?: string;
  host: string;
  port: number;
}

/** Runs one replica. Everything that it writes after the manifest is read is a JSON log line. */
export async function consume({ file, store: folder, host, port }: ConsumeOptions): Promise<number> {
  const pipeline = await readManifest(file);
  const log = jsonLog({ pipeline: ownerOf(pipeline) });
  const stopping = stopSignal();

  async function work(runtime: Runtime): Promise<void> {
    const brokerUrl = variable(ENV.brokerUrl);
    if (!brokerUrl)
      throw new UserError("RAG_RABBITMQ_URL is not set; it takes the broker's amqp:// or amqps:// URL");
    const broker = { url: brokerUrl, ca: variable(ENV.brokerCa) };
    const { queue } = queueNamesOf(pipeline);
    const publisher = new Publisher(broker, queue, `writes to ${queue}`);
    const tokens = { token: variable(ENV.apiToken), writeToken: variable(ENV.apiWriteToken) };
    const listener = await serve(runtime, { host, port, inlet: queueInlet(publisher), ...tokens });
    log.info({ host, port: listener.port }, 'listening');
    await runReplica(runtime, broker, stopping, variable(ENV.revision));
    await listener.close();
    await publisher.close();
  }

  try {
    await (folder === undefined
      ? withServer(pipeline, log, work)
      : withEmbedded({ pipeline, folder, create: true, log }, work));
    log.info({}, 'stopped');
    return 0;
  } catch (error) {
    // An unforeseen error's message may quote a row, so only its kind and its place are logged.
    if (error instanceof UserError || !(error instanceof Error)) log.error({}, messageOf(error));
    else
      log.error(
        { stack: error.stack?.match(/^ +at .*$/gm)?.join('\n') },
        `the runtime failed with ${error.name}`,
      );
    return 1;
  }
}

async function withServer(
  pipeline: Pipeline,
  log: Logger,
  work: (runtime: Runtime) => Promise<void>,
): Promise<void> {
  const { url, ...scope } = pipeline.spec.store.surrealdb;
  if (!url)
    throw new UserError(
      'spec.store.surrealdb.url is not set; set it, or give --store for the embedded engine',
    );
  const [username, password] = [variable(ENV.storeUsername), variable(ENV.storePassword) ?? ''];
  const db = new Connection(
    serverEndpoint({
      ...scope,
      url,
      ca: variable(ENV.storeCa),
      credentials: username ? { username, password } : undefined,
    }),
  );
  try {
    await work(
      new Runtime({
        pipeline,
        store: { db, tables: new Tables(tablePrefixOf(pipeline)) },
        env: process.env,
        log,
      }),
    );
  } finally {
    await db.close();
  }
}

function variable(name: string): string | undefined {
  return secretValue(process.env[name]);
}
