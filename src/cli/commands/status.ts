import type { Command } from 'commander';
import { ROLES } from '../../api/spec/generations.js';
import type { PipelineStatus, VerifyStatus } from '../../api/status.js';
import { oneLine } from '../../common/text.js';
import { withTarget } from '../client/open-target.js';
import type { ReportOptions } from '../client/target.js';
import { addTargetFlags, outputOption, toAction } from '../flags.js';
import { formatBackfill } from '../output/backfill.js';
import { formatBuild, formatGeneration, formatRelations, formatReshape } from '../output/generations.js';
import { print, printMessage } from '../output/terminal.js';

export function declare(command: Command): void {
  addTargetFlags(command).addOption(outputOption()).action(toAction(status));
}

async function status(name: string | undefined, options: ReportOptions): Promise<number> {
  const found = await withTarget(name, options, (target) => target.status());
  if (found.outdated) printMessage('warning: the operator has not yet looked at the latest spec');
  await print(
    options.output === 'json' ? `${JSON.stringify(found.status)}\n` : formatStatus(found.name, found.status),
  );
  return 0;
}

function formatStatus(name: string, status: Partial<PipelineStatus>): string {
  const { build, reshape, relations, budget, autoscaling } = status;
  const [serving, next, previous] = ROLES.map((role) => status.generations?.find((one) => one.role === role));
  const facts: Record<string, string | number | undefined> = {
    Pipeline: name,
    Documents: status.documents,
    'Left out': status.leftOutRows,
    Incomplete: status.incompleteDocuments,
    Pending: status.pendingDocuments,
    Chunks: status.chunks,
    Dimension: status.dimension,
    Index: status.index?.summary,
    Serving: serving && formatGeneration(serving),
    Next: next && formatGeneration(next),
    Previous: previous && formatGeneration(previous),
    Build: build && formatBuild(build),
    Rewrite: reshape && formatReshape(reshape),
    Relations: relations && formatRelations(relations),
    Budget: budget && `${budget.spentTokens} of ${budget.tokensPerDay} tokens spent today`,
    Backlog: status.backlog,
    'Dead letters': status.deadLetters,
    Pods:
      status.replicas === undefined ? undefined : `${status.readyReplicas ?? 0} of ${status.replicas} ready`,
    Autoscaling: autoscaling && `${autoscaling.replicas} pods, ${autoscaling.reason}`,
    Slot: status.source && `${status.source.slot}, ${status.source.slotLagMiB ?? 0} MiB behind`,
    Backfill: status.source?.backfill && formatBackfill(status.source.backfill),
    Verified: status.source?.verify && formatVerify(status.source.verify),
    Queue: status.queue,
    Search: status.searchUrl,
  };
  const lines = Object.entries(facts).flatMap(([label, value]) =>
    value === undefined ? [] : [`${label.padEnd(16)}${value}`],
  );
  const conditions = (status.conditions ?? [])
    .filter(({ type }) => !['Reconciling', 'Stalled', 'Degraded'].includes(type))
    .map(
      ({ type, status: holds, reason, message }) =>
        `${type.padEnd(16)}${holds.padEnd(9)}${reason}: ${oneLine(message)}`,
    );
  const warnings = (status.warnings ?? []).map(
    ({ reason, message }) => `${'Warning'.padEnd(16)}${reason}: ${oneLine(message)}`,
  );
  const blocks = [lines, conditions, warnings].filter((block) => block.length > 0);
  return `${blocks.map((block) => block.join('\n')).join('\n\n')}\n`;
}

function formatVerify({ time, repaired = 0, remaining = 0, next, error }: VerifyStatus): string {
  const last = time === undefined ? 'not yet' : `${time}, ${repaired} repaired, ${remaining} still wrong`;
  if (error !== undefined) return `${last}; the next has failed: ${oneLine(error)}`;
  return next === undefined ? last : `${last}; next at ${next}`;
}
