import { requireAccess } from '../../api/environment.js';
import { readManifest } from '../../api/read-manifest.js';
import { UserError } from '../../common/errors.js';
import { Postgres, READ_TIMEOUT_MS } from '../../postgres/connection.js';
import { verifyTable } from '../../indexing/verify/verifier.js';
import { type VerifyLine, countDrift } from '../../indexing/verify/findings.js';
import { buildExternalTarget } from '../../indexing/verify/external-source.js';
import { readJsonLinesBody } from '../client/pod-responses.js';
import { runBackfill } from './backfill.js';
import { withRuntime } from '../client/local-runtime.js';
import type { ReportOptions } from '../client/target.js';
import {
  formatCount,
  oneLine,
  print,
  printMessage,
  showProgress,
  terminalLogger,
} from '../output/terminal.js';

export interface VerifyOptions extends ReportOptions {
  repair?: boolean;
  table?: string;
  settle: number;
}

const SHOWN_FINDINGS = 100;

export async function verify(name: string | undefined, options: VerifyOptions): Promise<number> {
  const { file, store: folder, repair } = options;
  if (name !== undefined && file === undefined && folder === undefined && options.table === undefined) {
    const { api, resource } = await (await import('../client/cluster-target.js')).findPipeline(name, options);
    const clean = await printReport(readJsonLinesBody<VerifyLine>(await api('read')('/v1/verify')), options);
    // Only a repair clears what the last one left in the status.
    const due = !clean || Boolean(resource.status?.source?.backfill?.remaining);
    return repair && due ? runBackfill(name, { ...options, snapshot: false, wait: true }) : Number(!clean);
  }
  if (name !== undefined || file === undefined)
    throw new UserError(
      'name the pipeline either by NAME, or by -f pipeline.yaml and --table with RAG_POSTGRES_URL set',
    );
  if (repair)
    throw new UserError("--repair needs a pipeline in a cluster, by NAME, whose Debezium is the operator's");

  const pipeline = await readManifest(file);
  const table = options.table ?? pipeline.spec.source.postgres?.table;
  if (table === undefined)
    throw new UserError('--table is required, as the manifest has no spec.source.postgres');
  const db = new Postgres(requireAccess(process.env, 'postgres'), READ_TIMEOUT_MS);
  return withRuntime({ pipeline, folder, create: false, log: terminalLogger }, async (runtime) =>
    (await printReport(
      verifyTable(await buildExternalTarget(runtime, db, table, options.settle * 1000)),
      options,
    ))
      ? 0
      : 1,
  );
}

/** Resolves to whether the index is clean. */
async function printReport(lines: AsyncIterable<VerifyLine>, options: VerifyOptions): Promise<boolean> {
  let [progress, findings] = ['starting', 0];
  const stopProgress = showProgress(() => Promise.resolve(progress));
  try {
    for await (const line of lines) {
      if (line.type === 'progress') {
        progress = `${formatCount(line.rows, 'row')} and ${formatCount(line.documents, 'document')} read${line.waitingFor ? `; waiting for ${line.waitingFor}` : ''}`;
      } else if (options.output === 'json') await print(`${JSON.stringify(line)}\n`);
      else if (line.type === 'summary') await print(formatSummary(line));
      else if (++findings <= SHOWN_FINDINGS)
        await print(`${line.kind.padEnd(12)}${oneLine([line.id, line.detail].filter(Boolean).join(': '))}\n`);
      else if (findings === SHOWN_FINDINGS + 1) printMessage('There are more; -o json lists them all.');
      if (line.type === 'summary') return countDrift(line) === 0;
    }
  } finally {
    stopProgress();
  }
  throw new UserError('the check ended without a summary');
}

function formatSummary(summary: Extract<VerifyLine, { type: 'summary' }>): string {
  const { rows, documents, missing, stale, incomplete, orphaned, changing, uncompared } = summary;
  const verdict =
    countDrift(summary) === 0
      ? 'The index matches the table.'
      : `Drift: ${missing} missing, ${stale} stale, ${incomplete} incomplete, ${orphaned} orphaned.`;
  return [
    `Compared ${formatCount(rows, 'row')} with ${formatCount(documents, 'document')}. ${verdict}\n`,
    changing > 0 ? `${formatCount(changing, 'row')} changed during the check and went unjudged.\n` : '',
    uncompared.length > 0 ? `Not compared, because of their types: ${oneLine(uncompared.join(', '))}.\n` : '',
  ].join('');
}
