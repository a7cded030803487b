import { once } from 'node:events';
import type { Logger } from '../common/log.js';

/** Shows control characters instead of obeying them, so that a row cannot drive or reorder the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, (control) =>
    control === '\n' || control === '\t'
      ? control
      : `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ');
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;
}

/** Writes results to standard output. The escapes are JSON's own, so JSON keeps its meaning. */
export async function output(text: string): Promise<void> {
  if (!process.stdout.write(printable(text))) await once(process.stdout, 'drain');
}

let statusShown = false;

/** Writes a line to standard error. */
export function say(text: string): void {
  process.stderr.write(`${statusShown ? '\r\u001B[K' : ''}${printable(text)}\n`);
  statusShown = false;
}

/** Shows a line of progress until the returned function is called: in place on a terminal, else now and then. */
export function showProgress(describe: () => Promise<string>): () => void {
  const { isTTY, columns } = process.stderr;
  let stopped = false;
  const timer = setInterval(
    () => {
      void describe().then((line) => {
        if (stopped) return;
        process.stderr.write(isTTY ? `\r\u001B[K${line.slice(0, (columns || 80) - 1)}` : `${line}\n`);
        statusShown = isTTY;
      });
    },
    isTTY ? 200 : 3000,
  );
  return () => {
    stopped = true;
    clearInterval(timer);
  };
}

export const terminalLog: Logger = {
  info: (_, message) => say(message),
  warn: (_, message) => say(`warning: ${message}`),
  error: (_, message) => say(`error: ${message}`),
};
