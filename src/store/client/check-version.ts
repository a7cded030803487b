import type { Warning } from '../../api/status.js';
import { shorten, UserError } from '../../common/errors.js';
import type { Store } from './tables.js';

/** Before it, two transactions that write one record can both commit, which breaks every compare-and-set. */
const MIN_VERSION = { major: 3, minor: 1 };

export class StoreTooOld extends UserError {}

/** Present if the server is too old to keep the guarantee. Calls to the embedded engine run one at a time. Throws StoreError. */
export async function checkServerVersion({ db }: Store): Promise<Warning | undefined> {
  if (db.embedded) return undefined;
  const version = await db.version();
  const [, major, minor, rest = ''] = /(\d+)\.(\d+)\.(\S*)/.exec(version) ?? [];
  const order =
    Number(major) - MIN_VERSION.major ||
    Number(minor) - MIN_VERSION.minor ||
    (rest.startsWith('0-') ? -1 : 0);
  if (major !== undefined && order >= 0) return undefined;
  return {
    reason: 'StoreTooOld',
    message: `the server is ${shorten(version, 60)}, which can lose one of two writes to a record; upgrade SurrealDB to ${MIN_VERSION.major}.${MIN_VERSION.minor}.0 or later`,
  };
}

/** For a new index. One that exists goes on, with the warning. Throws StoreTooOld or StoreError. */
export async function requireServerVersion(store: Store): Promise<void> {
  const warning = await checkServerVersion(store);
  if (warning) throw new StoreTooOld(warning.message);
}
