import { z } from 'zod';
import { parseMoment } from '../../common/dates.js';
import { ExactNumber } from '../../common/numbers.js';

/** The most matching chunks that are sorted, counted or paged through. */
export const MAX_MATCHES = { usual: 10_000, exact: 50_000 };

/** A client may print more digits than a double has. */
export const allowLongDecimals = (schema: z.ZodNumber): z.ZodType<number> =>
  z.preprocess((value) => (value instanceof ExactNumber ? Number(value.text) : value), schema);

const column = z.string().min(1).max(1000);
const positive = allowLongDecimals(z.number().positive());

const facet = z
  .strictObject({
    column,
    limit: z.int().min(1).max(1000).optional().describe('The most values, 20 by default.'),
    ranges: z
      .array(allowLongDecimals(z.number()))
      .min(1)
      .max(100)
      .refine((bounds) => bounds.every((bound, at) => bound > (bounds[at - 1] ?? -Infinity)), 'must ascend')
      .optional()
      .describe('The numbers at which one range ends and the next begins.'),
  })
  .refine(({ limit, ranges }) => !(limit && ranges), 'takes either limit or ranges');

const boost = z
  .strictObject({
    column,
    weight: allowLongDecimals(z.number().positive().max(1000))
      .default(1)
      .describe('The most that a score grows by, as a share of itself.'),
    halfLifeDays: positive.optional().describe('For a column of dates: the age that gets half of the boost.'),
    origin: z
      .string()
      .refine((text) => parseMoment(text) !== undefined, 'must be a date or time in ISO 8601')
      .optional()
      .describe('When ages are measured from. By default the end of the current hour.'),
    pivot: positive
      .optional()
      .describe('For a column of numbers: the value that gets half of the boost. By default the median.'),
  })
  .refine(({ halfLifeDays, pivot }) => !(halfLifeDays && pivot), 'takes either halfLifeDays or pivot')
  .refine(({ halfLifeDays, origin }) => !origin || halfLifeDays, 'takes an origin only with halfLifeDays');

/** The fields of a search that page, order and count its matches. */
export const listFields = {
  offset: z.int().min(0).max(MAX_MATCHES.exact).default(0).describe('How many hits to skip.'),
  sort: z
    .array(column)
    .max(8)
    .default([])
    .describe('Metadata columns to order the hits by. A leading minus puts the highest first.'),
  boost: z
    .preprocess((value): unknown => (Array.isArray(value) ? value : [value]), z.array(boost).max(8))
    .default([])
    .describe('Raises the scores of recent documents, or of those with a high number.'),
  facets: z
    .array(z.union([column, facet], 'must be a column, or an object with a column'))
    .max(16)
    .default([])
    .describe('Metadata columns whose values are counted.'),
  like: z
    .union(
      [z.string(), z.int(), z.strictObject({ id: z.string(), table: z.string().optional() })],
      "must be a document's id, or an object with its id and table",
    )
    .optional()
    .describe("A document whose stored vectors take the place of the question's. It is no hit itself."),
};

export type Facet = z.output<typeof facet>;
export type Boost = z.output<typeof boost>;
