import { Help } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';

test('the list of commands in the help shows the arguments that each declares, without loading it', async () => {
  const unloaded = await createProgram(['--help']);
  expect(unloaded.commands.length).toBeGreaterThan(0);
  for (const listed of unloaded.commands) {
    expect(listed.options).toEqual([]);
    const { commands } = await createProgram([listed.name()]);
    const declared = commands.find((command) => command.name() === listed.name())!;
    expect(unloaded.createHelp().subcommandTerm(listed)).toBe(new Help().subcommandTerm(declared));
  }
});
