import type { Command } from 'commander';
import { UserError } from '../common/errors.js';
import { MAX_MATCHES } from '../search/lists/fields.js';
import { readJsonFlag, wholeNumber } from './flags.js';

export interface ListOptions {
  offset?: number;
  sort?: string[];
  facet?: string[];
  boost?: string[];
  like?: string;
  likeTable?: string;
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addListFlags(command: Command): Command {
  return command
    .option('--offset <number>', 'how many hits to skip', wholeNumber(0, MAX_MATCHES.exact))
    .option('--sort <column>', 'order by a column, or with a minus from its highest; repeatable', collect)
    .option('--facet <column>', "count a column's values, or give a facet as JSON; repeatable", collect)
    .option('--boost <json>', 'such as {"column": "date", "halfLifeDays": 30}; repeatable', collect)
    .option('--like <id>', 'find the documents that are like this one')
    .option('--like-table <table>', 'its table, if several have that id');
}

/** The request's fields. Throws UserError. */
export function parseListFlags({ offset, sort, facet, boost, like, likeTable }: ListOptions): object {
  if (likeTable !== undefined && like === undefined) throw new UserError('--like-table needs --like');
  return {
    offset,
    sort,
    facets: facet?.map((text) => (text.startsWith('{') ? readJsonFlag('--facet', text) : text)),
    boost: boost?.map((text) => readJsonFlag('--boost', text)),
    like: like === undefined ? undefined : { id: like, table: likeTable },
  };
}
