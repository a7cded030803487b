import { specSchema } from '../../api/pipeline.js';
import type { DocumentSpec } from '../../api/spec/document.js';
import { BadInput, shorten, UserError } from '../../common/errors.js';
import { createLimitError, MAX_COLUMNS } from '../../common/input-limits.js';
import { getField, isObject, type ValueObject } from '../../common/json.js';
import { ANY_COLUMNS } from '../match-column-names.js';
import type { ReadOptions } from '../read-options.js';
import { readRows } from '../read-rows.js';
import { ROW_NUMBER } from '../row-number.js';
import { KeyGuesser } from './guess-key.js';
import { type ColumnProfile, narrowTypes, profileColumn } from './profile-columns.js';
import { suggestDocument } from './suggest-document.js';

/** The rows from which the columns are judged. */
const SAMPLE = { rows: 1000, bytes: 8 * 2 ** 20 };
/** The rows on which the key and the types are then tested, since a wrong one loses rows. */
const CHECKED = { rows: 100_000, bytes: 64 * 2 ** 20 };

const ROW_NUMBER_WARNING =
  `no column or pair of columns identifies a row, so the key is ${ROW_NUMBER}, the row's number; ` +
  'give all files in one run, with --prune, or name a better key with --key';

/** A first `spec.document` for a file of rows. Throws UserError, or the system's error. */
export async function guessFromFile(
  path: string,
  given: string[] | undefined,
  options: ReadOptions,
): Promise<Partial<DocumentSpec>> {
  const sample: ValueObject[] = [];
  let guess: { profiles: ColumnProfile[]; keys: KeyGuesser } | undefined;
  let [count, size] = [0, 0];
  for await (const { line, place, bytes, value } of readRows(
    path,
    specSchema.parse({}),
    options,
    ANY_COLUMNS,
  )) {
    if (value instanceof BadInput) {
      if (!guess) options.warn?.(`${place ?? `line ${line}`}: ${value.describe()}`);
    } else if (isObject(value)) {
      [count, size] = [count + 1, size + bytes];
      if (guess) {
        guess.keys.observe(value);
        for (const profile of guess.profiles)
          profile.types = narrowTypes(profile.types, getField(value, profile.name));
      } else if (sample.push(value) === SAMPLE.rows || size > SAMPLE.bytes) guess = study(sample);
      if (count === CHECKED.rows || size > CHECKED.bytes) break;
    }
  }
  if (sample.length === 0) throw new UserError('it has no row that can be read');
  const { profiles, keys } = guess ?? study(sample);

  const names = profiles.filter(({ nested }) => !nested).map(({ name }) => name);
  if (given?.some((name) => name !== ROW_NUMBER && !names.includes(name)))
    throw new UserError(
      `--key names a column that is not there. The columns are ${shorten(names.join(', '), 2000)}`,
    );
  if (!given && !keys.key) options.warn?.(ROW_NUMBER_WARNING);
  const document = suggestDocument(profiles, given ?? keys.key ?? [ROW_NUMBER]);
  if (document.template === undefined)
    options.warn?.('no column seems to hold text to search; write spec.document.template');
  return document;
}

function study(sample: ValueObject[]): { profiles: ColumnProfile[]; keys: KeyGuesser } {
  const names = [...new Set(sample.flatMap(Object.keys))];
  if (names.length > MAX_COLUMNS) throw new UserError(createLimitError('columns').message);
  const profiles = names.flatMap((name) => profileColumn(name, sample));
  return { profiles, keys: new KeyGuesser(profiles, sample) };
}
