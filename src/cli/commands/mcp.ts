import { once } from 'node:events';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import type { Command } from 'commander';
import { describeError } from '../../common/errors.js';
import { sleep, waitForAbort } from '../../common/time.js';
import { createServerFactory, type ToolBackend } from '../../server/mcp/tools.js';
import { withTarget } from '../client/open-target.js';
import type { TargetOptions } from '../client/target.js';
import { addTargetFlags, toAction } from '../flags.js';
import { createStopSignal } from '../stop-signal.js';

const LAST_REQUEST_MS = 200;

export function declare(command: Command): void {
  addTargetFlags(command).action(toAction(mcp));
}

/** Serves until the client closes standard input. Standard output is the protocol's alone. */
async function mcp(name: string | undefined, options: TargetOptions): Promise<number> {
  const stopping = createStopSignal();
  await withTarget(name, options, async (target) => {
    const createServer = createServerFactory(target.readPipeline());
    const calls = new Set<Promise<unknown>>();
    function track<T>(call: Promise<T>): Promise<T> {
      calls.add(call);
      return call.finally(() => calls.delete(call));
    }
    const backend: ToolBackend = {
      search: async (request) => (await track(target.search(request))).response,
      readText: (id, table) => track(target.readText(id, table)),
      explain: describeError,
    };
    const server = serveStdio(() => createServer(backend));
    await Promise.race([once(process.stdin, 'end'), waitForAbort(stopping)]);
    // The last requests may have come with the end of the input, and are still answered.
    do await Promise.allSettled(calls).then(() => sleep(LAST_REQUEST_MS));
    while (calls.size > 0 && !stopping.aborted);
    await server.close();
  });
  return 0;
}
