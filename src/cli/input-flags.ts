import { access, constants, stat } from 'node:fs/promises';
import { createDecoder } from '../common/text-encoding.js';
import { UserError } from '../common/errors.js';
import type { LoadReporter, FileLocation } from '../runtime/files/file-loader.js';
import { STANDARD_INPUT } from '../files/read-text.js';
import { oneLine, printMessage } from './output/terminal.js';

const at = ({ path, line }: FileLocation): string => (line === undefined ? path : `${path}: line ${line}`);

export const fileReporter: LoadReporter = {
  error: (place, text) => printMessage(`error: ${at(place)}: ${oneLine(text)}`),
  warning: (place, text) => printMessage(`warning: ${at(place)}: ${oneLine(text)}`),
};

/** Finds what is wrong with the files before any is read. Throws UserError. */
export async function checkInputFiles(input: string[], encoding: string | undefined): Promise<void> {
  createDecoder(Buffer.alloc(0), encoding);
  for (const path of input.filter((name) => name !== STANDARD_INPUT)) {
    await access(path, constants.R_OK).catch(() => {
      throw new UserError(`cannot read ${path}: there is no such file, or no permission`);
    });
    if ((await stat(path)).isDirectory()) throw new UserError(`${path} is a folder; --input takes files`);
  }
}
