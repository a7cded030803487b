import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

// Imports point down this list. Folders on one level never import each other.
const layers = [
  ['cli'],
  ['controller', 'runtime'],
  ['search', 'gaps'],
  ['debezium'],
  ['broker', 'store', 'embedding', 'kube', 'postgres'],
  ['api'],
  ['common'],
];

// Each outside system is known to one folder.
const clients = {
  broker: ['amqplib'],
  postgres: ['pg'],
  kube: ['@kubernetes/*'],
  store: ['surrealdb', '@surrealdb/*'],
  embedding: ['@mistralai/**', '@huggingface/*', 'onnxruntime-*'],
};

const boundaries = layers.flatMap((layer, level) =>
  layer.map((folder) => {
    const above = layers
      .slice(0, level + 1)
      .flat()
      .filter((other) => other !== folder);
    const foreign = Object.entries(clients).flatMap(([owner, names]) => (owner === folder ? [] : names));
    const patterns = [{ group: foreign, message: 'Another folder owns this client.' }];
    if (above.length > 0) {
      patterns.push({ regex: `^(\\.\\./)+(${above.join('|')})/`, message: 'Imports point one way.' });
    }
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

export default defineConfig(
  { ignores: ['dist/', 'tmp/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  { files: ['src/server/page/**'], languageOptions: { globals: globals.browser } },
  boundaries,
);
