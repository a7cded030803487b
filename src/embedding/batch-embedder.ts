import { checkVector, type Vector } from './check-vector.js';
import type { OutageTracker } from './outage-tracker.js';
import { ProviderError, QuotaSpent, toBadVectorError, TooManyTexts } from './providers/provider.js';
import type { RequestContext } from './requests/admission.js';
import type { RequestPacker } from './requests/request-packer.js';
import type { RequestSender } from './requests/request-sender.js';

/** `refused` is final for this text under this model. `waiting` is not the text's fault: ask again later. */
export type EmbedResult =
  { kind: 'vector'; vector: Vector } | { kind: 'refused'; detail: string } | { kind: 'waiting' };

export const WAITING: EmbedResult = { kind: 'waiting' };

const PROBE = 'probe';

/** Embeds a batch of texts. When a request fails, a probe and bisection tell an outage from a bad text. */
export class BatchEmbedder {
  constructor(
    private readonly sender: RequestSender,
    private readonly packer: RequestPacker,
    private readonly outages: OutageTracker,
  ) {}

  /** One result per text. The batch is packed again, since the provider's limits may have been learnt meanwhile. */
  async embed(texts: string[], dimension: number, context: RequestContext): Promise<EmbedResult[]> {
    const results: EmbedResult[] = [];
    for (const part of this.packer.pack(texts))
      results.push(...(await this.#request(part, dimension, context)));
    return results;
  }

  /** Embeds a harmless text, and gives the size of its vector. Undefined if that failed or was deferred. */
  async probe(dimension: number | undefined, retries?: number): Promise<number | undefined> {
    const response = await this.sender.send([PROBE], { purpose: 'probe' }, retries);
    if (response instanceof ProviderError) {
      if (response.failure !== 'deferred') this.outages.recordFailure(toProbeError(response));
      return undefined;
    }
    const vector = checkVector(response.vectors[0], undefined);
    if (typeof vector === 'string') this.outages.recordFailure(toBadVectorError(vector));
    else if (dimension === undefined || vector.length === dimension) return vector.length;
    else this.outages.recordFailure(toDimensionError(vector.length, dimension));
    return undefined;
  }

  /** `probed` says that the provider has just embedded the probe, so what fails now is down to the texts. */
  async #request(
    texts: string[],
    dimension: number,
    context: RequestContext,
    probed = false,
  ): Promise<EmbedResult[]> {
    if (this.outages.backingOff) return texts.map(() => WAITING);
    const response = await this.sender.send(texts, context, probed ? 0 : undefined);
    if (!(response instanceof ProviderError)) return this.#accept(response.vectors, dimension);

    const { failure } = response;
    if (failure === 'deferred') return texts.map(() => WAITING);
    if (response instanceof TooManyTexts) {
      this.packer.capTexts(response.maxTexts);
      return this.embed(texts, dimension, context);
    }
    if (failure === 'too-big' || failure === 'timeout') this.packer.shrink(texts);
    if (failure === 'busy' || failure === 'timeout' || response.retryAfterMs !== undefined) {
      this.outages.recordFailure(response);
      return texts.map(() => WAITING);
    }

    // The same responses come from a wrong key or model, or a server that is down. A harmless text tells them apart.
    const single = texts.length === 1;
    const suspectProvider = single || (!probed && failure !== 'too-big');
    if (suspectProvider && (await this.probe(dimension, 0)) === undefined) return texts.map(() => WAITING);

    if (response instanceof QuotaSpent) {
      this.outages.recordFailure(response);
      return texts.map(() => WAITING);
    }
    if (single) return this.#confirmRefusal(texts, dimension, context, response);

    const results = await this.#bisect(texts, dimension, context, probed || suspectProvider);
    // No text was at fault, so their number was.
    if (failure === 'refused' && results.every(({ kind }) => kind === 'vector')) this.packer.shrink(texts);
    return results;
  }

  async #bisect(
    texts: string[],
    dimension: number,
    context: RequestContext,
    probed: boolean,
  ): Promise<EmbedResult[]> {
    const half = Math.ceil(texts.length / 2);
    const first = await this.#request(texts.slice(0, half), dimension, context, probed);
    return [...first, ...(await this.#request(texts.slice(half), dimension, context, probed))];
  }

  /** A single text counts as refused only if that happens again, now that the provider is known to work. */
  async #confirmRefusal(
    texts: string[],
    dimension: number,
    context: RequestContext,
    { failure, message }: ProviderError,
  ): Promise<EmbedResult[]> {
    if (failure === 'refused' || failure === 'too-big') {
      const again = await this.sender.send(texts, context, 0);
      if (!(again instanceof ProviderError)) return this.#accept(again.vectors, dimension);
      if (again.failure === 'deferred') return [WAITING];
      if (again.failure === failure) return [{ kind: 'refused', detail: again.detail ?? again.message }];
    }
    this.outages.recordPartialFailure(
      `the embedding provider fails on some texts, and embeds others (${message})`,
    );
    return [WAITING];
  }

  #accept(values: unknown[], dimension: number): EmbedResult[] {
    const checked = values.map((value) => checkVector(value, dimension));
    const fault = checked.find((vector) => typeof vector === 'string');
    if (fault === undefined) {
      this.packer.grow();
      this.outages.recordSuccess();
    } else {
      this.outages.recordPartialFailure(toBadVectorError(fault).message);
    }
    return checked.map((vector) => (typeof vector === 'string' ? WAITING : { kind: 'vector', vector }));
  }
}

/** The probe holds no row content, so the provider's own words may be shown, and a refusal means a wrong setting. */
function toProbeError({ failure, message, detail, retryAfterMs }: ProviderError): ProviderError {
  return new ProviderError(
    failure === 'refused' || failure === 'too-big' ? 'misconfigured' : failure,
    detail ? `${message} (it says: ${detail})` : message,
    undefined,
    retryAfterMs,
  );
}

function toDimensionError(actual: number, expected: number): ProviderError {
  const sizes = `the model gives vectors of ${actual} dimensions, not ${expected}`;
  return new ProviderError(
    'misconfigured',
    `${sizes}: check spec.embedding.model and spec.embedding.dimensions`,
  );
}
