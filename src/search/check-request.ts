import { checkVector } from '../embedding/check-vector.js';
import type { Generation } from '../store/generations/pipeline-state.js';
import type { Question } from './query/operators.js';
import { hasQuestion, InvalidRequest, type SearchRequest } from './request.js';

/** That the request's fields fit each other and the generation. Throws InvalidRequest. */
export function checkRequest(request: SearchRequest, question: Question, generation: Generation): void {
  const { query, mode, vector, like, filter, sort, boost, facets } = request;
  if (!hasQuestion(request)) {
    if (filter !== undefined || sort.length + boost.length + facets.length > 0) return;
    throw new InvalidRequest('query: is required, unless there is a like, filter, sort, boost or facets');
  }
  if (like !== undefined && (vector || mode === 'keyword'))
    throw new InvalidRequest(
      `like: gives the vector, so it cannot go with ${vector ? 'one' : 'keyword mode'}`,
    );
  if (query === undefined && vector && mode !== 'vector') throw new InvalidRequest('query: is required');
  const given = vector ? 'vector' : like === undefined ? undefined : 'like';
  if (question.text.trim() === '' && !given)
    throw new InvalidRequest('query: has nothing to search for, besides its operators');
  if (generation.recipe.embedding.provider === 'none' && (mode === 'vector' || given))
    throw new InvalidRequest(
      `${given ?? 'mode'}: the index has no vectors, as spec.embedding.provider is none`,
    );
  const checked = vector && checkVector(vector, generation.dimension ?? vector.length);
  if (typeof checked === 'string') throw new InvalidRequest(`vector: is ${checked}`);
}
