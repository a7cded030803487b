import { readdirSync, readFileSync } from 'node:fs';

/** The unit of /proc's times, which Linux keeps fixed. */
const TICKS_PER_SECOND = 100;

const read = (pid, file: string) => readFileSync(`/proc/${pid}/${file}`, 'utf8');
/** The fields after the command's name, which may hold spaces. */
const readStat = (pid) => read(pid, 'stat').split(') ').at(-1).split(' ').map(Number);

/** User and system time of all its threads. NaN without a process. */
function cpuSeconds(pid: number | undefined) {
  if (pid === undefined) return NaN;
  const stat = readStat(pid);
  return (stat[11] + stat[12]) / TICKS_PER_SECOND;
}

export const peakMegabytes = (pid: number) =>
  (Number(/VmHWM:\s*(\d+)/.exec(read(pid, 'status'))[1]) * 1024) / 1e6;

/** The process of that name which this one started, if any: a server in Docker is not found. */
export function findDescendant(name: string) {
  const isOurs = (pid) => pid === process.pid || (pid > 1 && isOurs(readStat(pid)[1]));
  return readdirSync('/proc')
    .map(Number)
    .find((pid) => {
      try {
        return pid > 0 && read(pid, 'comm').trim() === name && isOurs(pid);
      } catch {
        // It ended meanwhile.
        return false;
      }
    });
}

/** Gives a function that tells the CPU seconds which each group of processes has used since this call. */
export function startCpuMeter(groups: Record<string, number[]>) {
  const total = (pids) => pids.reduce((sum, pid) => sum + cpuSeconds(pid), 0);
  const before = Object.entries(groups).map(([name, pids]) => ({ name, pids, used: total(pids) }));
  return () => Object.fromEntries(before.map(({ name, pids, used }) => [name, total(pids) - used]));
}

/** Turns each party's CPU seconds into milliseconds a row, as `<party> ms`. */
export const toMsPerRow = (cpu: Record<string, number>, rows: number) =>
  Object.fromEntries(Object.entries(cpu).map(([party, seconds]) => [`${party} ms`, (seconds * 1000) / rows]));

/** Gives a function that tells the store's CPU for each of so many rows since this call, in milliseconds. */
export function startStoreMeter(rows: number) {
  const used = startCpuMeter({ store: [findDescendant('surreal')] });
  return () => toMsPerRow(used(), rows);
}
