import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Logger } from '../../common/log.js';
import { oneLine } from '../../common/text.js';

/** Escapes control and text-direction characters, so that a row's text cannot control the terminal. */
function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu, (control) =>
    control === '\n' || control === '\t'
      ? control
      : `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function formatCount(number: number, noun: string): string {
  return `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;
}

export interface TextSpan {
  text: string;
  marked?: boolean;
}

/** Writes results to standard output. The escapes are JSON's own, so JSON keeps its meaning. */
export function print(text: string): Promise<void> {
  return printMarked([{ text }]);
}

/** The marked pieces are bold where the output is a terminal that shows it. */
export async function printMarked(pieces: TextSpan[]): Promise<void> {
  const bold = process.stdout.isTTY && process.stdout.hasColors();
  const shown = pieces.map(({ text, marked }) =>
    marked && bold ? `\u001B[1m${escapeControls(text)}\u001B[22m` : escapeControls(text),
  );
  if (!process.stdout.write(shown.join(''))) await once(process.stdout, 'drain');
}

/** Rows of cells, in columns. */
export function formatTable(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(String(cell))));
  const widths = cells.reduce<number[]>(
    (most, row) => row.map((cell, at) => Math.max(cell.length, most[at] ?? 0)),
    [],
  );
  return cells
    .map(
      (row) =>
        `${row
          .map((cell, at) => cell.padEnd(widths[at] ?? 0))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('');
}

let statusShown = false;

/** Writes a line to standard error. */
export function printMessage(text: string): void {
  process.stderr.write(`${statusShown ? '\r\u001B[K' : ''}${escapeControls(text)}\n`);
  statusShown = false;
}

/** Asks on standard error. Anything but a yes on standard input, its end included, is a no. */
export async function confirm(question: string): Promise<boolean> {
  process.stderr.write(`${escapeControls(question)} [y/N] `);
  for await (const line of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(line.trim());
  process.stderr.write('\n');
  return false;
}

/** Shows a line of progress until the returned function is called: in place on a terminal, else now and then. */
export function showProgress(describe: () => Promise<string>): () => void {
  const { isTTY, columns } = process.stderr;
  let [stopped, describing] = [false, false];
  const timer = setInterval(
    () => {
      if (describing) return;
      describing = true;
      // Progress that cannot be read is left out: the work itself reports the cause.
      void describe()
        .catch(() => undefined)
        .then((line) => {
          describing = false;
          if (stopped || line === undefined) return;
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

export const terminalLogger: Logger = {
  info: (_, message) => printMessage(message),
  warn: (_, message) => printMessage(`warning: ${message}`),
  error: (_, message) => printMessage(`error: ${message}`),
};
