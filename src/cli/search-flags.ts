import { BadInput, catchBadInput, UserError } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import type { SearchRequest } from '../search/request.js';

/** The flags that `search` and `eval` share. */
export type TuningOptions = Partial<
  Pick<SearchRequest, 'fusion' | 'rrfK' | 'vectorWeight' | 'feedback' | 'ef' | 'exact' | 'generation'>
> & { filter?: string };

export function parseTuning({
  filter: text,
  fusion,
  rrfK,
  vectorWeight,
  feedback,
  ef,
  exact,
  generation,
}: TuningOptions): Partial<SearchRequest> {
  const filter = text === undefined ? undefined : catchBadInput(() => parseJson(text));
  if (filter instanceof BadInput) throw new UserError(`--filter is ${filter.describe()}`);
  return { filter, fusion, rrfK, vectorWeight, feedback, ef, exact, generation };
}
