import { BadInput } from './errors.js';

// What one message or row may hold. docs/limits.md gives the reasons.

/** RabbitMQ 4's own default limit. It holds for a row of a file too. */
export const MAX_MESSAGE_BYTES = 16 * 2 ** 20;
export const MAX_NESTING = 100;
/** A spreadsheet's width. PostgreSQL allows 1,600 and MySQL 4,096. */
export const MAX_COLUMNS = 16_384;
/** Lists, objects and the names in them count too. */
export const MAX_VALUES = 2_000_000;
/** In all of a row's metadata columns. The store holds each item as a value of its own. */
export const MAX_METADATA_ITEMS = 100_000;
/** PostgreSQL's longest numeric has 147,455 digits. */
export const MAX_NUMERAL_LENGTH = 150_000;
/** Of a row once its numbers and dates are written out, and of a document's text. */
export const MAX_EXPANDED_LENGTH = 32 * 2 ** 20;

const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');

const MESSAGES = {
  message: `it is over the limit of ${MAX_MESSAGE_BYTES / 2 ** 20} MiB`,
  nesting: `JSON is nested more than ${MAX_NESTING} levels deep`,
  columns: `it has more than ${formatCount(MAX_COLUMNS)} columns`,
  values: `it holds more than ${formatCount(MAX_VALUES)} values and names`,
  metadata: `the lists in its metadata columns have more than ${formatCount(MAX_METADATA_ITEMS)} items`,
  numeral: `a number is longer than ${formatCount(MAX_NUMERAL_LENGTH)} characters`,
  expanded: `its values, written out, are longer than ${formatCount(MAX_EXPANDED_LENGTH)} characters`,
  text: `its text is longer than ${formatCount(MAX_EXPANDED_LENGTH)} characters; shorten spec.document.template`,
};

export function createLimitError(limit: keyof typeof MESSAGES): BadInput {
  return new BadInput('too-large', MESSAGES[limit]);
}
