import type { PipelineSpec } from '../../api/pipeline.js';
import { isNumeric, isTemporal } from '../../files/normalize-values.js';
import { printMessage } from './terminal.js';

/** Flags, whether they do nothing in this call, and what completes "does nothing …". */
export type FlagRule = [flags: string[], ignored: boolean, why: string];

export interface GivenFlags {
  /** The long names of those on the command line, as against defaults. */
  given: string[];
}

/** Says of each given flag that does nothing why, by the first rule that holds. */
export function warnAboutIgnoredFlags({ given }: GivenFlags, rules: FlagRule[]): void {
  for (const flag of given) {
    const [, , why] = rules.find(([flags, ignored]) => ignored && flags.includes(flag)) ?? [];
    if (why !== undefined) printMessage(`warning: ${flag} does nothing ${why}`);
  }
}

export function buildInputFlagRules(
  { document }: PipelineSpec,
  { input = [], inputFormat }: { input?: string[]; inputFormat: 'rows' | 'messages' },
): FlagRule[] {
  const types = Object.values(document.types);
  const spellings = ['--decimal-mark', '--date-order'];
  return [
    [['--input-format', '--encoding', ...spellings], input.length === 0, 'without --input'],
    [
      spellings,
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
