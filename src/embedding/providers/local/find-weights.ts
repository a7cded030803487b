import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, posix } from 'node:path';

export const WEIGHT_FILES = [
  'onnx/model_quantized.onnx',
  'onnx/model.onnx',
  'model_quantized.onnx',
  'model.onnx',
];

/** How a tensor's entry {key: "location", value: …} begins in protobuf. The value's length follows. */
const LOCATION_ENTRY = Buffer.from('\x0a\x08location\x12', 'latin1');
const PLAIN_PATH = /^(\.\/)?\w[\w.:-]*(\/\w[\w.:-]*)*$/;

/** Paths are within the model's folder. */
export interface Weights {
  graph: string;
  /** The files that hold tensors for the graph, such as `model.onnx_data`. `location` is the graph's name for one. */
  external: { location: string; path: string }[];
}

export async function findWeights(folder: string): Promise<Weights> {
  const graph = WEIGHT_FILES.find((file) => existsSync(join(folder, file)));
  if (!graph) throw new Error(`${folder} has none of ${WEIGHT_FILES.join(', ')}`);
  const bytes = await readFile(join(folder, graph));

  const locations = new Set<string>();
  for (let at = bytes.indexOf(LOCATION_ENTRY); at >= 0; at = bytes.indexOf(LOCATION_ENTRY, at + 1)) {
    const start = at + LOCATION_ENTRY.length + 1;
    locations.add(bytes.toString('utf8', start, start + (bytes[start - 1] ?? 0)));
  }
  const external = [...locations].map((location) => {
    // It is downloaded to that path, which must not lead out of the folder.
    if (!PLAIN_PATH.test(location))
      throw new Error(`${graph} keeps weights at a path that is not plainly in its folder`);
    return { location, path: posix.join(posix.dirname(graph), location) };
  });
  return { graph, external };
}
