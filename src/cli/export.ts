import { readManifest } from '../api/manifest.js';
import { exportLines } from '../runtime/export.js';
import { withEmbedded } from './embedded.js';
import { output, terminalLog } from './terminal.js';

export interface ExportOptions {
  file: string;
  store: string;
}

export async function exportDocuments(options: ExportOptions): Promise<number> {
  const pipeline = await readManifest(options.file);
  await withEmbedded(
    { pipeline, folder: options.store, create: false, log: terminalLog },
    async ({ store }) => {
      for await (const lines of exportLines(store)) await output(lines);
    },
  );
  return 0;
}
