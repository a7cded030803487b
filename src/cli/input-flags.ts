import { access, constants } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import type { PipelineSpec } from '../api/pipeline.js';
import { UserError } from '../common/errors.js';
import { createDecoder } from '../common/text-encoding.js';
import { type Inputs, isFolder, listInputFiles } from '../files/list-input-files.js';
import { isNumeric, isTemporal } from '../files/normalize-values.js';
import { STANDARD_INPUT } from '../files/read-text.js';
import { encodingOption } from './flags.js';
import type { FlagRule } from './output/ignored-flags.js';

/** Gives the handler `given`: see `GivenFlags`. */
export function recordGivenFlags(command: Command): Command {
  return command.hook('preAction', () => {
    const given = command.options
      .filter((option) => command.getOptionValueSource(option.attributeName()) === 'cli')
      .flatMap((option) => option.long ?? []);
    command.setOptionValue('given', given);
  });
}

export const sheetOption = (): Option => new Option('--sheet <name...>', 'the sheets of a workbook to read');

export const rowsAtOption = (): Option =>
  new Option('--rows-at <path>', 'where the rows are in a JSON object, such as data.items');

/** The flags that `run` and `publish` share. The handler also gets `given`: see `GivenFlags`. */
export function addInputFlags(command: Command, need: 'optional' | 'required'): Command {
  return recordGivenFlags(command)
    .addOption(
      new Option(
        '--input <path...>',
        'folders of documents, or files of rows: CSV, JSON, Excel or Parquet; - is standard input',
      ).makeOptionMandatory(need === 'required'),
    )
    .addOption(
      new Option('--input-format <format>', 'what the files hold')
        .choices(['rows', 'messages'])
        .default('rows'),
    )
    .addOption(encodingOption())
    .addOption(sheetOption())
    .addOption(rowsAtOption())
    .addOption(
      new Option('--decimal-mark <mark>', 'how to read 1,234 in a number column').choices(['.', ',']),
    )
    .addOption(
      new Option('--date-order <order>', 'how to read 01/02/2026 in a date column').choices(['dmy', 'mdy']),
    );
}

export function buildInputFlagRules(
  { document }: PipelineSpec,
  { input = [], inputFormat }: { input?: string[]; inputFormat: 'rows' | 'messages' },
): FlagRule[] {
  const types = Object.values(document.types);
  const rowFlags = ['--decimal-mark', '--date-order', '--sheet', '--rows-at'];
  return [
    [['--input-format', '--encoding', ...rowFlags], input.length === 0, 'without --input'],
    [
      rowFlags,
      inputFormat === 'messages',
      'with --input-format messages, which are read as a queue brings them',
    ],
    [['--decimal-mark'], !types.some(isNumeric), 'while spec.document.types makes no column a number'],
    [
      ['--date-order'],
      !types.some(isTemporal),
      'while spec.document.types makes no column a date or timestamp',
    ],
  ];
}

/** Checks the encoding and that each file can be opened, before any is read. Throws UserError. */
export async function checkInputFiles(input: string[], encoding: string | undefined): Promise<void> {
  createDecoder(Buffer.alloc(0), encoding);
  for (const path of input.filter((name) => name !== STANDARD_INPUT)) {
    await access(path, constants.R_OK).catch(() => {
      throw new UserError(`cannot read ${path}: there is no such file, or no permission`);
    });
  }
}

/** The files that `--input` stands for. Throws UserError. */
export async function listInputs(
  { document }: PipelineSpec,
  { input = [], inputFormat }: { input?: string[]; inputFormat: 'rows' | 'messages' },
): Promise<Inputs> {
  if (inputFormat === 'rows') return listInputFiles(input, document);
  for (const path of input)
    if (await isFolder(path)) throw new UserError(`${path} is a folder; --input-format messages takes files`);
  return { files: input, faults: [], warnings: [] };
}
