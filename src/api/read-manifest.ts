import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { LineCounter, parseAllDocuments } from 'yaml';
import { describeError, UserError } from '../common/errors.js';
import { createDecoder, UNDECODABLE } from '../common/text-encoding.js';
import { KIND, type Pipeline } from './pipeline.js';
import { parsePipeline } from './validate.js';

/** Reads the one RagPipeline of a YAML or JSON file, which may hold other resources too. */
export async function readManifest(path: string): Promise<Pipeline> {
  try {
    const bytes = await readFile(path);
    const decoder = createDecoder(bytes);
    const pipeline = parsePipeline(findPipelineDocument(decoder.write(bytes) + (decoder.end() ?? '')));
    const { embedding } = pipeline.spec;
    if (embedding.provider === 'local' && embedding.model)
      embedding.model = locateModel(embedding.model, dirname(path));
    return pipeline;
  } catch (error) {
    throw new UserError(describeError(error).replace(/^/gm, () => `${path}: `));
  }
}

/** A local model's folder is looked for beside the manifest, then in the working directory. */
function locateModel(model: string, manifestFolder: string): string {
  const found = [resolve(manifestFolder, model), resolve(model)].find((folder) => existsSync(folder));
  return found ?? (model.startsWith('.') ? resolve(manifestFolder, model) : model);
}

function findPipelineDocument(text: string): unknown {
  const undecodable = text.split('\n').findIndex((line) => line.includes(UNDECODABLE));
  if (undecodable >= 0) throw new UserError(`line ${undecodable + 1} is not UTF-8; save the file as UTF-8`);

  const lineCounter = new LineCounter();
  // Pretty errors quote the source, which may be a Secret that shares the file.
  const documents = parseAllDocuments(text.replace(/\r\n?/g, '\n'), {
    lineCounter,
    prettyErrors: false,
    merge: true,
    logLevel: 'error',
  });
  const [fault] = documents.flatMap((document) => document.errors);
  if (fault)
    throw new UserError(`line ${lineCounter.linePos(fault.pos[0]).line}: not valid YAML: ${fault.message}`);

  const resources = documents.filter((document) => document.toJS() !== null);
  const pipelines =
    resources.length === 1 ? resources : resources.filter((document) => document.get('kind') === KIND);
  const [only] = pipelines;
  if (!only || pipelines.length > 1) throw new UserError(`expected one ${KIND}, found ${pipelines.length}`);
  return only.toJS();
}
