import { oneLine } from '../../common/text.js';
import type { FileLocation, LoadReporter } from '../../runtime/files/file-loader.js';
import { printMessage } from './terminal.js';

const formatLocation = ({ path, line }: FileLocation): string =>
  line === undefined ? path : `${path}: line ${line}`;

/** Prints the faults of input files, each with its path and line. */
export const fileReporter: LoadReporter = {
  error: (location, text) => printMessage(`error: ${formatLocation(location)}: ${oneLine(text)}`),
  warning: (location, text) => printMessage(`warning: ${formatLocation(location)}: ${oneLine(text)}`),
};
