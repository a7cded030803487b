import { createHash } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { HubRepository } from './hub-client.js';

const REPOSITORY = 'Xenova/all-MiniLM-L6-v2';
const REVISION = '751bff37182d3f1213fa05d7196b954e230abad9';
const SHA256 = {
  'tokenizer.json': 'da0e79933b9ed51798a3ae27893d3c5fa4a201126cef75586296df9b4d2c62a0',
  'onnx/model_quantized.onnx': 'afdb6f1a0e45b715d0bb9b11772f032c399babd23bfc31fed1c170afc848bdb1',
};

/** all-MiniLM-L6-v2 in int8. */
export async function downloadDefaultModel(folder: string, env: NodeJS.ProcessEnv): Promise<void> {
  const hub = new HubRepository(REPOSITORY, REVISION, env);
  for (const [path, sha256] of Object.entries(SHA256)) {
    if (!(await hub.download(path, folder))) throw new Error(`the hub has no ${path} for ${REPOSITORY}`);
    const bytes = await readFile(join(folder, path));
    if (createHash('sha256').update(bytes).digest('hex') !== sha256)
      throw new Error(`${path} has the wrong checksum`);
  }
  // The export lacks the pooling and the limit that the model was trained with.
  await mkdir(join(folder, '1_Pooling'));
  await writeFile(join(folder, '1_Pooling/config.json'), JSON.stringify({ pooling_mode: 'mean' }));
  await writeFile(join(folder, 'sentence_bert_config.json'), JSON.stringify({ max_seq_length: 256 }));
}
