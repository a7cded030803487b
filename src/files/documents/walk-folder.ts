import type { Dirent } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';

export interface FolderContent {
  /** Regular files, in order of name. */
  files: string[];
  /** Folders that cannot be listed, and links that lead nowhere. */
  unreadable: { path: string; error: unknown }[];
}

/** Hidden files, the lock files of Word, and installed packages. */
const IGNORED = /^(\.|~\$|node_modules$)/;

/** Follows links, but enters no folder twice, and none that holds `root`. A folder's own path wins over a link's. */
export async function walkFolder(root: string): Promise<FolderContent> {
  const content: FolderContent = { files: [], unreadable: [] };
  const realRoot = await realpath(root);
  const entered = new Set<string>();
  const linked = [root];

  async function enter(folder: string): Promise<void> {
    const real = await realpath(folder);
    if (entered.has(real) || realRoot.startsWith(real.endsWith(sep) ? real : real + sep)) return;
    entered.add(real);
    const entries = (await readdir(folder, { withFileTypes: true })).filter(
      ({ name }) => !IGNORED.test(name),
    );
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1)))
      await attempt(join(folder, entry.name), (path) => visit(path, entry));
  }

  async function visit(path: string, entry: Dirent): Promise<void> {
    const target = entry.isSymbolicLink() ? await stat(path) : entry;
    if (target.isFile()) content.files.push(path);
    else if (entry.isDirectory()) await enter(path);
    else if (target.isDirectory()) linked.push(path);
  }

  async function attempt(path: string, read: (path: string) => Promise<void>): Promise<void> {
    await read(path).catch((error: unknown) => content.unreadable.push({ path, error }));
  }

  // The list grows as links are found.
  for (const folder of linked) await attempt(folder, enter);
  return content;
}
