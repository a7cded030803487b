import { describeError } from '../common/errors.js';
import { getPath, type InputFile, type Inputs } from './list-input-files.js';
import type { ReadOptions } from './read-options.js';
import { isFileFault } from './read-text.js';

export interface InputReporter {
  warning(path: string, text: string): void;
  /** A file or folder was not read to its end. With a `key`, only the documents at or below that are in doubt. */
  fault(path: string, text: string, key: string | undefined): void;
}

interface OpenInput<T> {
  file: InputFile;
  path: string;
  /** They end early at a fault of the file, once that is reported. */
  records: AsyncIterable<T>;
}

/** Each file of a run in turn, with its rows numbered on from the last. No file's fault stops the others. */
export function* readInputs<T>(
  { files, faults, warnings }: Inputs,
  reporter: InputReporter,
  read: (file: InputFile, options: Pick<ReadOptions, 'rowCounter' | 'warn'>) => AsyncIterable<T>,
): Generator<OpenInput<T>> {
  for (const { path, text } of warnings) reporter.warning(path, text);
  for (const { path, text, key } of faults) reporter.fault(path, text, key);

  const rowCounter = { last: 0 };
  async function* readRecords(file: InputFile, path: string): AsyncGenerator<T> {
    try {
      yield* read(file, { rowCounter, warn: (text) => reporter.warning(path, text) });
    } catch (error) {
      if (!isFileFault(error)) throw error;
      reporter.fault(path, describeError(error), typeof file === 'string' ? undefined : file.key);
    }
  }
  for (const file of files) yield { file, path: getPath(file), records: readRecords(file, getPath(file)) };
}
