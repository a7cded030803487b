import type { Command } from 'commander';
import { requireAccess } from '../../api/environment.js';
import { readManifest } from '../../api/read-manifest.js';
import { getRootTable } from '../../api/relations.js';
import { UserError } from '../../common/errors.js';
import { oneLine } from '../../common/text.js';
import { buildExternalTarget } from '../../indexing/verify/external-source.js';
import { countDrift, type Finding, type VerifyLine } from '../../indexing/verify/findings.js';
import { verifyTable } from '../../indexing/verify/verifier.js';
import { Postgres, READ_TIMEOUT_MS } from '../../postgres/connection.js';
import { requestBackfill, waitForBackfill } from '../client/backfill.js';
import { withRuntime } from '../client/local-runtime.js';
import { readJsonLinesBody } from '../client/pod-responses.js';
import type { ReportOptions } from '../client/target.js';
import { addTargetFlags, outputOption, tableOption, toAction, wholeNumber } from '../flags.js';
import { printRepairResult } from '../output/backfill.js';
import { formatCount, print, printMessage, showProgress, terminalLogger } from '../output/terminal.js';

interface VerifyOptions extends ReportOptions {
  repair?: boolean;
  table?: string;
  settle: number;
}

const SHOWN_FINDINGS = 100;

export function declare(command: Command): void {
  addTargetFlags(command)
    .option('--repair', 'then mend what differs')
    .addOption(tableOption())
    .option('--settle <seconds>', 'with -f, how long a change may be on its way', wholeNumber(0, 86_400), 10)
    .addOption(outputOption())
    .action(toAction(verify));
}

async function verify(name: string | undefined, options: VerifyOptions): Promise<number> {
  const { file, store: folder, repair } = options;
  if (name !== undefined && file === undefined && folder === undefined && options.table === undefined)
    return verifyInCluster(name, options);
  if (name !== undefined || file === undefined)
    throw new UserError(
      'name the pipeline either by NAME, or by -f pipeline.yaml and --table with RAG_POSTGRES_URL set',
    );
  if (repair)
    throw new UserError("--repair needs a pipeline in a cluster, by NAME, whose Debezium is the operator's");

  const pipeline = await readManifest(file);
  const table = options.table ?? getRootTable(pipeline.spec);
  if (table === undefined)
    throw new UserError(
      '--table is required, as the manifest has neither spec.source.postgres nor spec.document.table',
    );
  const db = new Postgres(requireAccess(process.env, 'postgres'), READ_TIMEOUT_MS);
  return withRuntime({ pipeline, folder, create: false, log: terminalLogger }, async (runtime) =>
    (await printReport(
      verifyTable(await buildExternalTarget(runtime.indexAccess, db, table, options.settle * 1000)),
      options,
    ))
      ? 0
      : 1,
  );
}

async function verifyInCluster(name: string, options: VerifyOptions): Promise<number> {
  const { findPipeline } = await import('../client/find-pipeline.js');
  const pipeline = await findPipeline(name, options);
  const clean = await printReport(
    readJsonLinesBody<VerifyLine>(await pipeline.api('read')('/v1/verify')),
    options,
  );
  // The status goes on showing what the last repair could not mend until another repair has run.
  const needsRepair = !clean || Boolean(pipeline.resource.status?.source?.backfill?.remaining);
  if (!options.repair || !needsRepair) return clean ? 0 : 1;
  const progress = await requestBackfill(pipeline, { snapshot: false });
  return printRepairResult(await waitForBackfill(pipeline, progress), options.output);
}

/** Resolves to whether the index is clean. */
async function printReport(lines: AsyncIterable<VerifyLine>, options: VerifyOptions): Promise<boolean> {
  let [progress, findings] = ['starting', 0];
  const stopProgress = showProgress(() => Promise.resolve(progress));
  try {
    for await (const line of lines) {
      if (line.type === 'progress') {
        progress = `${formatCount(line.rows + (line.relatedRows ?? 0), 'row')} and ${formatCount(line.documents, 'document')} read${line.waitingFor ? `; waiting for ${line.waitingFor}` : ''}`;
      } else if (options.output === 'json') await print(`${JSON.stringify(line)}\n`);
      else if (line.type === 'summary') await print(formatSummary(line));
      else if (++findings <= SHOWN_FINDINGS) await print(formatFinding(line));
      else if (findings === SHOWN_FINDINGS + 1) printMessage('There are more; -o json lists them all.');
      if (line.type === 'summary') return countDrift(line) === 0;
    }
  } finally {
    stopProgress();
  }
  throw new UserError('the check ended without a summary');
}

function formatFinding({ kind, id, table, related, detail }: Finding): string {
  const subject = related ? `${table ?? 'related row'} ${id}` : id;
  return `${kind.padEnd(12)}${oneLine([subject, detail].filter(Boolean).join(': '))}\n`;
}

function formatSummary(summary: Extract<VerifyLine, { type: 'summary' }>): string {
  const { rows, documents, leftOut, missing, stale, incomplete, orphaned, changing, uncompared } = summary;
  const verdict =
    countDrift(summary) === 0
      ? 'The index matches the table.'
      : `Drift: ${missing} missing, ${stale} stale, ${incomplete} incomplete, ${orphaned} orphaned.`;
  const others = leftOut ? ` and ${formatCount(leftOut, 'row')} that the condition leaves out` : '';
  const related = summary.relatedRows ? ` and ${formatCount(summary.relatedRows, 'related row')}` : '';
  return [
    `Compared ${formatCount(rows, 'row')}${related} with ${formatCount(documents, 'document')}${others}. ${verdict}\n`,
    changing > 0 ? `${formatCount(changing, 'row')} changed during the check and went unjudged.\n` : '',
    uncompared.length > 0 ? `Not compared, because of their types: ${oneLine(uncompared.join(', '))}.\n` : '',
    summary.joinsUncompared
      ? "The documents' relations were not compared, since an edit of them is under way.\n"
      : '',
  ].join('');
}
