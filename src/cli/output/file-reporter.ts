import { oneLine } from '../../common/text.js';
import type { FileLocation, LoadReporter } from '../../runtime/files/file-loader.js';
import { printMessage } from './terminal.js';

/** A line break in a file's name must not pass for a message of its own. */
function formatLocation({
  path,
  line,
  place = line === undefined ? '' : `line ${line}`,
}: FileLocation): string {
  return (place === '' ? path : `${path}: ${place}`).replaceAll('\n', '\\n');
}

/** Prints the faults of input files, each with its path and line. */
export const fileReporter: LoadReporter = {
  error: (location, text) => printMessage(`error: ${formatLocation(location)}: ${oneLine(text)}`),
  warning: (location, text) => printMessage(`warning: ${formatLocation(location)}: ${oneLine(text)}`),
};
