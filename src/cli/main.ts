#!/usr/bin/env node
import { BrokerError } from '../broker/errors.js';
import { readErrorCode, UserError } from '../common/errors.js';
import { StoreError } from '../store/client/errors.js';
import { program } from './program.js';
import { printMessage } from './output/terminal.js';

// A reader such as `head` may leave early.
process.stdout.on('error', (error: Error) => {
  if (readErrorCode(error) !== 'EPIPE') printMessage(`error: cannot write the output: ${error.message}`);
  process.exit(readErrorCode(error) === 'EPIPE' ? 0 : 1);
});

let status = 1;
try {
  await program((result) => (status = result)).parseAsync();
} catch (error) {
  if (error instanceof UserError || error instanceof StoreError || error instanceof BrokerError)
    printMessage(error.message.replace(/^/gm, 'error: '));
  else printMessage(`error: ${error instanceof Error ? (error.stack ?? error.message) : String(error)}`);
}

// The embedded engine keeps the process alive, so it must be ended, though only once all output is written.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit(status);
