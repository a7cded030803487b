import type { Counter, Histogram } from 'prom-client';
import type { AnsweringSpec } from '../../api/spec/answering.js';
import { type ChatClient, ChatError, type ChatMessage } from '../../chat/chat-model.js';
import { UserError } from '../../common/errors.js';
import { estimateTokens } from '../../embedding/tokenizer.js';
import type { Store } from '../../store/client/tables.js';
import { reserveAnswerTokens, settleAnswerTokens } from '../../store/coordination/answer-usage.js';
import type { MeteredSearch } from '../metered-search.js';
import { InvalidRequest, parseSearchRequest } from '../request.js';
import type { Hit } from '../response.js';
import type { SearchOptions } from '../searcher.js';
import { CitationRewriter } from './citation-rewriter.js';
import { fitHistory, fitPassages } from './fit-context.js';
import { buildMessages } from './prompt.js';
import type { Answer, AnswerLine, AnswerRequest } from './request.js';

const NO_HITS = 'Nothing relevant to this question was found.';
const CUT_SHORT = ['length', 'model_length', 'content_filter'];
/** How much of the previous question is searched for with a follow-up. */
const MAX_PREVIOUS_LENGTH = 500;

export class AnswersNotConfigured extends UserError {}
export class AnswerBudgetSpent extends UserError {}

interface AnswererParts {
  spec: AnsweringSpec;
  store: Store;
  search: MeteredSearch;
  chat: ChatClient;
  metrics: { answers: Counter<'outcome'>; answerTokens: Counter; answerSeconds: Histogram };
}

export interface AnswerOptions extends Pick<SearchOptions, 'tenant'> {
  signal: AbortSignal;
  /** The caller is not told what the provider says of a failure. */
  isOutsider?: boolean;
}

/** Throws as a search does, and ChatError, AnswerBudgetSpent or AnswersNotConfigured. */
export type Ask = (request: AnswerRequest, options: AnswerOptions) => AsyncGenerator<AnswerLine>;

/** Retrieves passages, and has a chat model answer from them. */
export class Answerer {
  constructor(private readonly parts: AnswererParts) {}

  async *ask(request: AnswerRequest, options: AnswerOptions): AsyncGenerator<AnswerLine> {
    const { spec, metrics } = this.parts;
    const stopTimer = metrics.answerSeconds.startTimer();
    let outcome = 'cancelled';
    try {
      const { hits, warnings } = await this.#retrieve(request, options);
      let answer: Answer = { answer: NO_HITS, citations: [], finish: 'noHits' };
      if (hits.length === 0) yield { type: 'text', text: NO_HITS };
      else {
        const { turns, tokens } = fitHistory(request.history, spec.contextTokens / 2);
        const passages = fitPassages(hits, spec.contextTokens - tokens);
        answer = yield* this.#generate(
          buildMessages(request.query, passages, turns, spec.instructions),
          passages,
          options.signal,
        );
        stopTimer();
      }
      outcome = answer.finish;
      yield { type: 'done', ...answer, ...(warnings.length > 0 && { warnings }) };
    } catch (error) {
      if (!options.signal.aborted) outcome = classifyFailure(error);
      throw error instanceof ChatError && options.isOutsider
        ? new ChatError(error.summary, error.isCharged)
        : error;
    } finally {
      metrics.answers.inc({ outcome });
    }
  }

  /** A follow-up often names its subject only in the question before, so that is searched for too, by turns. */
  async #retrieve(
    { query, history, filter, mode, operators, generation, limit }: AnswerRequest,
    options: AnswerOptions,
  ): Promise<{ hits: Hit[]; warnings: string[] }> {
    const { search, spec } = this.parts;
    const previous = history.findLast(({ role }) => role === 'user')?.content.slice(0, MAX_PREVIOUS_LENGTH);
    const request = parseSearchRequest({ query, filter, mode, operators, generation, limit, chunks: 'all' });
    const queries = previous === undefined ? [query] : [query, `${previous}\n${query}`];
    const responses = await Promise.all(
      queries.map(async (text) => (await search({ ...request, query: text }, options)).response),
    );
    const ranked = responses
      .flatMap(({ hits }) =>
        hits
          .filter(
            ({ keywordScore = 0, similarity = -Infinity }) =>
              keywordScore > 0 || similarity >= spec.minSimilarity,
          )
          .map((hit, rank) => ({ hit, rank })),
      )
      .sort((a, b) => a.rank - b.rank);
    const distinct = new Map(ranked.map(({ hit }) => [JSON.stringify([hit.table, hit.id, hit.chunk]), hit]));
    return {
      hits: [...distinct.values()].slice(0, limit),
      warnings: [...new Set(responses.flatMap(({ warnings = [] }) => warnings))],
    };
  }

  async *#generate(
    messages: ChatMessage[],
    passages: Hit[],
    signal: AbortSignal,
  ): AsyncGenerator<AnswerLine, Answer> {
    const { spec, chat, metrics } = this.parts;
    const promptTokens = messages.reduce((sum, { content }) => sum + estimateTokens(content), 0);
    const settle = await this.#reserve(promptTokens + spec.maxTokens);
    const rewriter = new CitationRewriter(passages);
    const result: Answer = { answer: '', citations: rewriter.citations, finish: 'complete' };
    let [announced, reported]: [number, number | undefined] = [0, undefined];
    function* emit(text: string): Generator<AnswerLine> {
      for (const citation of rewriter.citations.slice(announced)) yield { type: 'citation', citation };
      announced = rewriter.citations.length;
      result.answer += text;
      if (text !== '') yield { type: 'text', text };
    }
    try {
      for await (const { text = '', finishReason, totalTokens } of chat(messages, signal)) {
        if (totalTokens !== undefined && totalTokens > 0) reported = totalTokens;
        if (CUT_SHORT.includes(finishReason ?? '')) result.finish = 'truncated';
        yield* emit(rewriter.push(text));
      }
      yield* emit(rewriter.end());
      if (result.answer.trim() !== '') return result;
      throw new ChatError(
        `the chat model gave no text${result.finish === 'truncated' ? '; raise spec.answering.maxTokens' : ''}`,
        true,
      );
    } catch (error) {
      if (error instanceof ChatError && !error.isCharged) reported = 0;
      throw error;
    } finally {
      const used = reported ?? promptTokens + estimateTokens(result.answer);
      metrics.answerTokens.inc(used);
      await settle(used);
    }
  }

  /** Sets aside the most that the answer can cost. The result records what it did cost, and never rejects. */
  async #reserve(tokens: number): Promise<(used: number) => Promise<void>> {
    const { store, spec } = this.parts;
    if (spec.tokensPerDay === undefined) return () => Promise.resolve();
    const reservation = await reserveAnswerTokens(store, tokens, spec.tokensPerDay);
    if (reservation) return (used) => settleAnswerTokens(store, reservation, used).catch(() => undefined);
    throw new AnswerBudgetSpent(
      `today's spec.answering.tokensPerDay has no room for an answer of up to ${tokens} tokens; search still works`,
    );
  }
}

function classifyFailure(error: unknown): string {
  if (error instanceof AnswerBudgetSpent) return 'overBudget';
  return error instanceof InvalidRequest ? 'invalid' : 'failed';
}
