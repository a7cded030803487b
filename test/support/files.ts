import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import { writeJson } from '../../src/common/json.js';
import { readRows } from '../../src/files/read-rows.js';
import { ROOT } from '../rig/system.js';
import { buildPipeline, tempFolder } from './pipeline.js';

export const fixture = (name: string) => readFileSync(join(ROOT, 'test/fixtures/files', name));

export function writeFiles(files: Record<string, string | Buffer>, folder = tempFolder()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A file's rows, with exact numbers as strings, and faults in place of bad rows. `json` has the numbers as written. */
export async function readFileRows(content: string | Buffer, document = {}, options = {}) {
  const path = join(writeFiles({ input: content }), 'input');
  const { spec } = buildPipeline({ document });
  const [rows, json, lines, warnings] = [[], [], [], []];
  for await (const { line, place, value } of readRows(path, spec, {
    ...options,
    warn: (text) => warnings.push(text),
  })) {
    lines.push(line);
    if (value instanceof Error) rows.push(`${place ?? line}: ${value.message}`);
    else {
      rows.push(JSON.parse(JSON.stringify(value)));
      json.push(writeJson(value));
    }
  }
  return { rows, json, lines, warnings };
}

/** `declare` may change what the archive says of a part. */
export function zip(parts: Record<string, string | Buffer>, declare = (part) => part) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(parts)) {
    const [name, packed] = [Buffer.from(path), deflateRawSync(content)];
    const { size, checksum } = declare({ size: Buffer.byteLength(content), checksum: crc32(content) });
    const fields = Buffer.alloc(26);
    fields.writeUInt16LE(20, 0);
    fields.writeUInt16LE(8, 4);
    fields.writeUInt32LE(checksum, 10);
    fields.writeUInt32LE(packed.length, 14);
    fields.writeUInt32LE(size, 18);
    fields.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    bodies.push(Buffer.from('PK\x03\x04'), fields, name, packed);
    directory.push(Buffer.from('PK\x01\x02\x14\0'), fields, place, name);
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]);
  for (const at of [8, 10]) end.writeUInt16LE(Object.keys(parts).length, at);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...bodies, ...directory, end]);
}
