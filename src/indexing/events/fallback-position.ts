import { parseMoment } from '../../common/dates.js';
import { digest } from '../../common/digest.js';
import { BadInput } from '../../common/errors.js';
import { getField, isNumber, type Value, type ValueObject, writeJson } from '../../common/json.js';
import type { Columns } from './column-reader.js';
import type { Stamp } from './event.js';
import { buildArrivalPosition, buildVersionPosition, type Position } from './position.js';

/** A position may be stored with each column. */
const MAX_VERSION_LENGTH = 500;

/** The position of a message that has none from a log: by the version column if one is named, else by arrival. */
export function computeFallbackPosition(
  stamp: Stamp,
  versionColumn: string | undefined,
  raw: ValueObject,
  columns: Columns | undefined,
): Position {
  if (versionColumn === undefined) {
    if (stamp.arrival) return buildArrivalPosition(stamp.epoch, stamp.arrival);
    const fix =
      'for flattened rows set add.fields=op,sequence,snapshot,source.ts_ms, or for a binlog op,file,pos,row; else set spec.source.versionColumn, or spec.source.rabbitmq.singleActiveConsumer to order by arrival';
    throw new BadInput('no-position', `the message has no log position; ${fix}`);
  }

  const version = getField(raw, versionColumn) ?? null;
  const numeral = toNumeral(version);
  if (numeral.length > MAX_VERSION_LENGTH) {
    const fault = `is longer than ${MAX_VERSION_LENGTH} characters`;
    throw new BadInput('no-position', `the version column "${versionColumn}" ${fault}`);
  }
  const content = [...(columns ?? [])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => [name, value ?? null]);
  const position = buildVersionPosition(
    stamp.epoch,
    numeral,
    !columns,
    digest(writeJson(content)).slice(0, 12),
  );
  if (position) return position;
  const fault =
    version === null ? 'is missing; deletes need it too' : 'is neither a number nor an ISO 8601 timestamp';
  throw new BadInput('no-position', `the version column "${versionColumn}" ${fault}`);
}

function toNumeral(version: Value): string {
  if (isNumber(version)) return version.toString();
  return typeof version === 'string' ? String(parseMoment(version)?.nanos ?? version) : '';
}
