import { toBigInt } from '../../common/convert-values.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import { parseJson, type Value, type ValueObject } from '../../common/json.js';
import { type Position, type SnapshotEdge, toFixedWidthHex } from './position.js';

/** It is a UUID, and a position may be stored with each column. */
const MAX_RUN_LENGTH = 500;

/** An event's position in PostgreSQL's log or in a binlog, or undefined if `source` gives none. */
export function parseLogPosition(
  epoch: number,
  source: ValueObject,
  isRead: boolean,
  run: string | undefined,
): Position | undefined {
  return parseWalPosition(epoch, source, isRead, run) ?? parseBinlogPosition(epoch, source, isRead);
}

/** For MySQL and MariaDB. A snapshot read has the coordinates of the first change after it, so a change wins a tie. */
function parseBinlogPosition(
  epoch: number,
  { file, pos, row }: ValueObject,
  isRead: boolean,
): Position | undefined {
  const place = [typeof file === 'string' ? /\.(\d+)$/.exec(file)?.[1] : undefined, pos, row].map(toBigInt);
  if (!place.every((number) => number !== undefined)) return undefined;
  return { epoch, kind: 'log', order: `${place.map(toFixedWidthHex).join('')}${Number(!isRead)}` };
}

/**
 * `sequence` is [last commit, own LSN]. Neither orders alone: a second snapshot has no last commit, and a
 * transaction that was open across a snapshot has a smaller LSN than it. So the order is: the larger of the two;
 * then anything over an initial snapshot; then the LSN; then a change over a read.
 */
function parseWalPosition(
  epoch: number,
  source: ValueObject,
  isRead: boolean,
  run: string | undefined,
): Position | undefined {
  const [lastCommit, sequenceLsn] = parseSequence(source['sequence']).map(parseLsn);
  const lsn = sequenceLsn ?? parseLsn(source['lsn']) ?? lastCommit;
  if (lsn === undefined) return undefined;

  const snapshot = isRead && source['snapshot'] !== 'incremental';
  const larger = lastCommit !== undefined && lastCommit > lsn ? lastCommit : lsn;
  const order = `${toFixedWidthHex(larger)}${Number(!snapshot)}${toFixedWidthHex(lsn)}${Number(!isRead)}`;
  if (lastCommit !== undefined) return { epoch, kind: 'log', order };

  const timeMs = Number(toBigInt(source['ts_ms']) ?? 0);
  // A flattened row may say neither, and would then beat every later snapshot.
  if (run === undefined && timeMs === 0 && (source['sequence'] ?? null) === null)
    return { epoch, kind: 'log', order };
  if (run !== undefined && run.length > MAX_RUN_LENGTH)
    throw new BadInput('no-position', `Debezium's run id is longer than ${MAX_RUN_LENGTH} characters`);
  const edge: SnapshotEdge = { role: snapshot ? 'snapshot' : 'first-transaction', run, timeMs };
  return { epoch, kind: 'log', order, edge };
}

function parseSequence(sequence: Value | undefined): Value[] {
  const parsed = typeof sequence === 'string' ? catchBadInput(() => parseJson(sequence)) : (sequence ?? []);
  if (Array.isArray(parsed)) return parsed;
  throw new BadInput('no-position', 'source.sequence is not a JSON array');
}

/** An LSN is unsigned, and Java may print the upper half as negative. */
function parseLsn(value: Value | undefined): bigint | undefined {
  const lsn = toBigInt(value);
  return lsn === undefined ? undefined : BigInt.asUintN(64, lsn);
}
