// Which way imports may point. `npm run lint` checks it, and counts imports of types too.

/** For each folder, its parts from the top down. A part imports only from lower lines. */
const layers = {
  src: [
    ['cli'],
    ['controller', 'server'],
    ['runtime'],
    ['indexing'],
    ['files', 'search'],
    ['chat', 'debezium'],
    ['store', 'broker', 'embedding', 'postgres', 'kube'],
    ['api'],
    ['common'],
  ],
  'src/indexing': [['generations', 'verify'], ['batches'], ['documents'], ['events']],
  'src/store': [
    ['search', 'status', 'schema'],
    ['documents'],
    ['generations', 'filters', 'coordination', 'joins'],
    ['client'],
  ],
  'src/cli': [['commands'], ['client'], ['output']],
};

/** Each outside system is known to one folder. */
const clients = {
  broker: ['amqplib'],
  '(chat|embedding)': ['@mistralai'],
  embedding: ['@huggingface', 'onnxruntime-[^/]+'],
  kube: ['@kubernetes'],
  postgres: ['pg'],
  store: ['surrealdb', '@surrealdb'],
};

const anyOf = (names) => `(${names.join('|')})`;

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

const layerRules = Object.entries(layers).flatMap(([folder, lines]) =>
  lines.map((line, index) =>
    forbid(
      'imports-point-down',
      { path: `^${folder}/${anyOf(line)}/` },
      { path: `^${folder}/${anyOf(lines.slice(0, index + 1).flat())}/`, pathNot: `^${folder}/$1/` },
    ),
  ),
);

const clientRules = Object.entries(clients).map(([owner, names]) =>
  forbid(
    `only-${owner}-uses-this-client`,
    { pathNot: `^src/${owner}/` },
    { path: `node_modules/(@types/)?${anyOf(names)}/` },
  ),
);

export default {
  forbidden: [
    forbid('no-import-circle', {}, { circular: true }),
    forbid('import-must-resolve', {}, { couldNotResolve: true }),
    forbid('folder-needs-a-layer', { pathNot: `^src/${anyOf(layers.src.flat())}/` }, {}),
    forbid(
      'only-wiring-imports-the-runtime',
      { pathNot: '^src/(cli/|runtime/(run-replica|background-tasks)[.]ts$)' },
      { path: '^src/runtime/runtime\\.ts$' },
    ),
    ...layerRules,
    ...clientRules,
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['import', 'node', 'default', 'types'],
    },
  },
};
