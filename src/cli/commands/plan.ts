import { type Command, InvalidArgumentError } from 'commander';
import type { PipelineSpec } from '../../api/pipeline.js';
import { readManifest } from '../../api/read-manifest.js';
import { oneLine } from '../../common/text.js';
import { findListPrice } from '../../embedding/providers/prices.js';
import type { Plan } from '../../indexing/generations/plan-edit.js';
import { BACKGROUND_SHARE } from '../../store/coordination/embedding-usage.js';
import { withTarget } from '../client/open-target.js';
import type { ReportOptions } from '../client/target.js';
import {
  addClusterFlags,
  fileOption,
  outputOption,
  parseNumberFlag,
  storeOption,
  toAction,
  wholeNumber,
} from '../flags.js';
import { formatCount, formatTable, print, printMessage } from '../output/terminal.js';

interface PlanOptions extends ReportOptions {
  file: string;
  sample: number;
  price?: number;
}

type Work = Plan['work'][number] & { costUsd: number | undefined };

export function declare(command: Command): void {
  addClusterFlags(command)
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption())
    .option(
      '--price <usd>',
      "the new model's price for a million tokens; by default its list price",
      parsePrice,
    )
    .option('--sample <number>', 'the most documents to read', wholeNumber(1, 1_000_000), 10_000)
    .addOption(outputOption())
    .action(toAction(plan));
}

function parsePrice(text: string): number {
  if (parseNumberFlag(text) < 0) throw new InvalidArgumentError('It must not be negative.');
  return Number(text);
}

async function plan(options: PlanOptions): Promise<number> {
  const { metadata, spec } = await readManifest(options.file);
  // A manifest with no namespace reads as "default", and kubectl would apply it to the context's.
  const namespace = options.namespace ?? (metadata.namespace === 'default' ? undefined : metadata.namespace);
  const [name, where] =
    options.store === undefined
      ? [metadata.name, { ...options, namespace, file: undefined }]
      : [undefined, options];
  const found = await withTarget(name, where, (target) => target.plan(spec, options.sample));

  for (const { message } of found.warnings ?? []) printMessage(`warning: ${oneLine(message)}`);
  const work = found.work.map((one): Work => {
    const given = one.generation === found.generation ? options.price : undefined;
    const price = given ?? findListPrice(one.provider, one.model);
    return { ...one, costUsd: price === undefined ? undefined : (price * one.tokens) / 1e6 };
  });
  await print(
    options.output === 'json'
      ? `${JSON.stringify({ ...found, work })}\n`
      : `${formatEffects(found, spec).join('\n')}\n${formatWork(found, work, spec)}`,
  );
  return 0;
}

function formatEffects(found: Plan, { generations, source }: PipelineSpec): string[] {
  const { generation, changes, documents } = found;
  const then = generations.promotion === 'Manual' ? 'wait for ragctl promote' : 'switch search to it';
  const actions: Record<Plan['action'], string> = {
    none: 'No generation is built.',
    build: `Build generation ${generation} from ${formatCount(documents, 'stored document')} for ${changes.join(', ')}, then ${then}.`,
    continue: `Go on with generation ${generation}, then ${then}.`,
    revert: `Switch search back to generation ${generation}, which was kept current.`,
    cancel: `Give up the build that is under way. Generation ${generation} goes on serving.`,
  };
  const resend = source.postgres
    ? 'A backfill reads the table for it.'
    : 'The source must send the rows again.';
  const formatColumns = (columns: string[], line: (list: string) => string): string[] =>
    columns.length > 0 ? [line(columns.join(', '))] : [];
  return [
    actions[found.action],
    ...formatCondition(found),
    ...formatColumns(
      found.relations?.edited ?? [],
      (list) =>
        `Join each document again for ${list}. ${found.relations?.needsRows ? `${resend} ` : ''}The figures lack what that changes in the text.`,
    ),
    ...formatColumns(
      found.addedMetadata,
      (list) => `Add ${list} to each document's metadata. That embeds nothing.`,
    ),
    ...formatColumns(found.removedMetadata, (list) => `Take ${list} out of filters and hits.`),
    ...formatColumns(
      found.relabeled ?? [],
      (list) => `Rewrite each document's ${list}. That embeds nothing.`,
    ),
    ...formatColumns(
      found.purged,
      (list) => `Purge ${list} from the store. A revert does not bring the values back.`,
    ),
    ...formatColumns(found.restored, (list) => `Store ${list} again. ${resend} The figures lack that text.`),
  ];
}

function formatCondition({ condition, documents, leftOutRows = 0 }: Plan): string[] {
  if (!condition) return [];
  const { entering, leaving } = condition;
  return [
    `Apply the condition: add ${formatCount(entering, 'document')}, and take out ${formatCount(leaving, 'document')}.`,
    `The index then has ${formatCount(documents, 'document')}, with ${formatCount(leftOutRows, 'row')} left out.`,
  ];
}

function formatWork({ sampled, generation }: Plan, work: Work[], { embedding }: PipelineSpec): string {
  if (work.length === 0) return '';
  const formatNumber = (number: number): string => number.toLocaleString('en-US');
  const rows = work.map((one) => [
    one.generation,
    one.model ?? 'none',
    formatNumber(one.chunks),
    formatNumber(one.embeddedChunks),
    formatNumber(one.tokens),
    one.costUsd === undefined ? 'give --price' : formatDollars(one.costUsd),
  ]);
  const tokens = work.find((one) => one.generation === generation)?.tokens ?? 0;
  const days = Math.ceil(tokens / (BACKGROUND_SHARE * (embedding.limits?.tokensPerDay ?? Infinity)));
  const notes = [
    ...(sampled === undefined
      ? []
      : [`The figures are scaled up from the first ${formatCount(sampled, 'document')}.`]),
    ...(days > 1 ? [`At spec.embedding.limits.tokensPerDay that takes ${days} days.`] : []),
  ];
  const header = ['GENERATION', 'MODEL', 'CHUNKS', 'TO EMBED', 'EST. TOKENS', 'EST. COST'];
  return `\n${formatTable([header, ...rows])}${notes.map((note) => `${note}\n`).join('')}`;
}

function formatDollars(amount: number): string {
  return amount > 0 && amount < 0.01 ? 'under $0.01' : `$${amount.toFixed(2)}`;
}
