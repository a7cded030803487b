import { access, constants, stat } from 'node:fs/promises';
import { decoderFor } from '../common/encoding.js';
import { UserError } from '../common/errors.js';
import type { LoadReporter, Place } from '../runtime/files/load.js';
import { STANDARD_INPUT } from '../runtime/files/text.js';
import { oneLine, say } from './terminal.js';

const at = ({ path, line }: Place): string => (line === undefined ? path : `${path}: line ${line}`);

export const reporter: LoadReporter = {
  error: (place, text) => say(`error: ${at(place)}: ${oneLine(text)}`),
  warning: (place, text) => say(`warning: ${at(place)}: ${oneLine(text)}`),
};

/** Finds what is wrong with the files before any is read. Throws UserError. */
export async function checkInput(input: string[], encoding: string | undefined): Promise<void> {
  decoderFor(Buffer.alloc(0), encoding);
  for (const path of input.filter((name) => name !== STANDARD_INPUT)) {
    await access(path, constants.R_OK).catch(() => {
      throw new UserError(`cannot read ${path}: there is no such file, or no permission`);
    });
    if ((await stat(path)).isDirectory()) throw new UserError(`${path} is a folder; --input takes files`);
  }
}
