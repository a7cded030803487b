import type { Pipeline, PipelineSpec } from '../../api/pipeline.js';
import type { PipelineStatus } from '../../api/status.js';
import type { Plan } from '../../indexing/generations/plan-edit.js';
import type { DocumentText } from '../../runtime/document-text.js';
import type { Summary } from '../../runtime/index-summary.js';
import type { Analysis } from '../../search/analyze-text.js';
import type { AnswerLine, AnswerRequest } from '../../search/answers/request.js';
import type { TimedResponse } from '../../search/evaluation.js';
import type { SearchRequest } from '../../search/request.js';

export interface TargetOptions {
  file?: string;
  store?: string;
  namespace?: string;
  context?: string;
  kubeconfig?: string;
}

export interface ReportOptions extends TargetOptions {
  output: 'text' | 'json';
}

/** What commands can ask of a pipeline, whether it is in a cluster or in an embedded store. */
export interface Target {
  search(request: SearchRequest): Promise<TimedResponse>;
  ask(request: AnswerRequest): AsyncIterable<AnswerLine>;
  readText(id: string, table: string | undefined): Promise<DocumentText>;
  readPipeline(): Pipeline;
  analyze(text: string): Promise<Analysis>;
  summary(): Promise<Summary>;
  plan(spec: PipelineSpec, sample: number): Promise<Plan>;
  /** Resolves to the generation that then serves. */
  promote(generation: number | undefined): Promise<number>;
  export(): AsyncIterable<string>;
  status(): Promise<{ name: string; status: Partial<PipelineStatus>; outdated: boolean }>;
}
