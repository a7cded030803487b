import { printMessage } from './terminal.js';

/** Flags, whether this call ignores them, and the end of the sentence "--flag does nothing …". */
export type FlagRule = [flags: string[], ignored: boolean, why: string];

export interface GivenFlags {
  /** The long names of those on the command line, not those left at their defaults. */
  given: string[];
}

/** Warns about each given flag that has no effect, with the reason of the first rule that applies. */
export function warnAboutIgnoredFlags({ given }: GivenFlags, rules: FlagRule[]): void {
  for (const flag of given) {
    const [, , why] = rules.find(([flags, ignored]) => ignored && flags.includes(flag)) ?? [];
    if (why !== undefined) printMessage(`warning: ${flag} does nothing ${why}`);
  }
}
