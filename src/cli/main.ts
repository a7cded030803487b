#!/usr/bin/env node
import { BrokerError } from '../broker/errors.js';
import { codeOf, UserError } from '../common/errors.js';
import { StoreError } from '../store/errors.js';
import { program } from './program.js';
import { say } from './terminal.js';

// A reader such as `head` may leave early.
process.stdout.on('error', (error: Error) => {
  if (codeOf(error) !== 'EPIPE') say(`error: cannot write the output: ${error.message}`);
  process.exit(codeOf(error) === 'EPIPE' ? 0 : 1);
});

let status = 1;
try {
  await program((result) => (status = result)).parseAsync();
} catch (error) {
  if (error instanceof UserError || error instanceof StoreError || error instanceof BrokerError)
    say(error.message.replace(/^/gm, 'error: '));
  else say(`error: ${error instanceof Error ? (error.stack ?? error.message) : String(error)}`);
}

// The embedded engine keeps the process alive, so it must be ended, though only once all output is written.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit(status);
