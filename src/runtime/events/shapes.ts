import { BadInput } from '../../common/errors.js';
import { isObject, type ValueObject } from '../../common/json.js';
import type { Skipped } from './event.js';

export function isEnvelope(payload: ValueObject): boolean {
  return typeof payload['op'] === 'string' && isObject(payload['source']);
}

/** Which of Debezium's messages that are not rows this is, if any. */
export function markerOf(payload: ValueObject): Skipped | undefined {
  if (isEnvelope(payload)) return payload['op'] === 'm' ? 'logical-message' : undefined;
  const names = Object.keys(payload);
  if (names.includes('ts_ms') && names.every((name) => /^ts_[mun]s$/.test(name))) return 'heartbeat';
  if ((payload['status'] === 'BEGIN' || payload['status'] === 'END') && 'id' in payload) return 'transaction';
  if ('ddl' in payload && 'databaseName' in payload) return 'schema-change';
  return undefined;
}

/** Names what came in place of a Debezium envelope, and the setting that mends it. */
export function notAnEnvelope(payload: ValueObject): BadInput {
  if ('specversion' in payload) {
    return new BadInput(
      'unsupported-shape',
      'this is a CloudEvent; set debezium.format.value=json in Debezium',
    );
  }
  if (['__deleted', '__op', '__lsn'].some((name) => name in payload)) {
    const fix =
      'remove the ExtractNewRecordState transform from Debezium, or for plain documents set spec.source.format to json';
    return new BadInput('unsupported-shape', `this is a flattened row; ${fix}`);
  }
  const fix = 'for plain documents set spec.source.format to json';
  return new BadInput(
    'unsupported-shape',
    `this is not a Debezium envelope, as it has no "op" and "source"; ${fix}`,
  );
}
