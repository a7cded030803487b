import { destination, pino, stdTimeFunctions } from 'pino';
import { readSecretValues } from '../../api/environment.js';
import type { LogFields, Logger } from '../../common/log.js';

/** One JSON object a line on standard error, written at once so that a crash loses none. */
export function createJsonLogger(base: LogFields): Logger {
  // Escaped as they would be in a log line.
  const secrets = readSecretValues(process.env).map((secret) => JSON.stringify(secret).slice(1, -1));
  const options = {
    base,
    hooks: {
      streamWrite: (line: string) =>
        secrets.reduce((rest, secret) => rest.replaceAll(secret, '[redacted]'), line),
    },
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  return pino(options, destination({ fd: 2, sync: true }));
}
