#!/usr/bin/env node
import { BrokerError } from '../broker/errors.js';
import { readErrorCode, UserError } from '../common/errors.js';
import { StoreError } from '../store/client/errors.js';
import { printMessage } from './output/terminal.js';
import { createProgram } from './program.js';

// A reader such as `head` may leave early.
process.stdout.on('error', (error: Error) => {
  if (readErrorCode(error) !== 'EPIPE') printMessage(`error: cannot write the output: ${error.message}`);
  process.exit(readErrorCode(error) === 'EPIPE' ? 0 : 1);
});

try {
  const ragctl = await createProgram(process.argv.slice(2));
  await ragctl.parseAsync();
} catch (error) {
  process.exitCode = 1;
  if (error instanceof UserError || error instanceof StoreError || error instanceof BrokerError)
    printMessage(error.message.replace(/^/gm, 'error: '));
  else printMessage(`error: ${error instanceof Error ? (error.stack ?? error.message) : String(error)}`);
}

// The embedded engine keeps the process alive, so it must be ended, though only once all output is written.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit();
