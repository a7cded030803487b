import type { AnsweringSpec } from '../api/spec/answering.js';
import { createChatClient } from '../chat/create-chat-client.js';
import { Answerer, AnswersNotConfigured, type Ask } from '../search/answers/answerer.js';
import type { MeteredSearch } from '../search/metered-search.js';
import type { Store } from '../store/client/tables.js';
import type { Metrics } from './metrics.js';

interface AnsweringParts {
  store: Store;
  search: MeteredSearch;
  metrics: Metrics;
  env: NodeJS.ProcessEnv;
}

export function setUpAnswering(spec: AnsweringSpec | undefined, { env, ...parts }: AnsweringParts): Ask {
  const answerer = spec && new Answerer({ ...parts, spec, chat: createChatClient(spec, env) });
  return (request, options) => {
    if (answerer) return answerer.ask(request, options);
    throw new AnswersNotConfigured('answers need a chat model; set spec.answering');
  };
}
