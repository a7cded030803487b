// The Kubernetes client is bundled. Whole, it takes most of a second and 80 MB to load, nearly all for generated
// classes that the product does not use.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const BUNDLED_PACKAGES = ['@kubernetes/client-node'];

/** An esbuild plugin that leaves out the client's unused modules. They only define things, but do not say so. */
export const dropUnusedModules = {
  name: 'drop-unused-modules',
  setup(build) {
    build.onResolve({ filter: /^\./ }, ({ importer, resolveDir, path }) =>
      /@kubernetes[\\/]client-node[\\/]dist/.test(importer)
        ? { path: join(resolveDir, path), sideEffects: false }
        : undefined,
    );
  },
};

/** The name, version and licence of each package that has code in esbuild's outputs. */
export function listLicenses({ outputs }) {
  const folders = Object.values(outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  return [...new Set(folders)].sort().map(describePackage).join('\n\n');
}

function describePackage(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  const { name, version, license } = JSON.parse(read('package.json'));
  const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`==== ${name} ${version}, ${license}`, ...texts.map(read)].join('\n\n');
}
