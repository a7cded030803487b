import { destination, pino, stdTimeFunctions } from 'pino';
import type { LogFields, Logger } from '../common/log.js';

/** One JSON object a line on standard error, written at once so that a crash loses none. */
export function jsonLog(base: LogFields): Logger {
  const options = {
    base,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  return pino(options, destination({ fd: 2, sync: true }));
}
