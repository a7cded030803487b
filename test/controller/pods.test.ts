import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findClusterFaults } from '../../src/api/cluster-rules.js';
import { parsePipeline } from '../../src/api/validate.js';
import { formatRuntimeManifest } from '../../src/controller/children/config-map.js';
import { buildDebeziumDeployment } from '../../src/controller/children/debezium-deployment.js';
import { buildRuntimeDeployment } from '../../src/controller/children/runtime-deployment.js';
import { launch } from '../support/cli.js';
import { buildPipeline } from '../support/pipeline.js';

function securityContexts(platformAssignsIds: boolean, securityContext?) {
  const postgres = { urlSecretRef: { name: 'postgres' }, table: 'items' };
  const pipeline = buildPipeline({ source: { postgres }, runtime: { securityContext } });
  const [{ metadata }, settings] = [pipeline, { image: 'image', platformAssignsIds }];
  const target = { slot: 'slot', omitted: [] };
  return [
    buildRuntimeDeployment(
      metadata,
      pipeline,
      { revision: '', formerEndpoints: [], formerKeys: [] },
      settings,
    ),
    buildDebeziumDeployment(
      metadata,
      pipeline,
      { spec: pipeline.spec.source.postgres.debezium, target, revision: '' },
      settings,
    ),
  ].map(({ spec }) => spec.template.spec.securityContext);
}

const RESTRICTED = { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } };
const ids = (id: number) => ({ ...RESTRICTED, runAsUser: id, runAsGroup: id, fsGroup: id });

test("pods have their images' user and group, unless the platform or the manifest gives others", () => {
  expect(securityContexts(false)).toEqual([ids(65_532), ids(185)]);
  expect(securityContexts(true)).toEqual([RESTRICTED, RESTRICTED]);
  expect(securityContexts(false, { fsGroup: 7 })).toEqual(
    [65_532, 185].map((id) => ({ ...ids(id), fsGroup: 7 })),
  );
  expect(securityContexts(true, { runAsUser: 7 })).toEqual(Array(2).fill({ ...RESTRICTED, runAsUser: 7 }));
});

test.each([
  { runAsUser: 0 },
  { runAsNonRoot: false },
  { privileged: true },
  { seccompProfile: { type: 'Unconfined' } },
])('the security context %j is refused', (securityContext) => {
  expect(() => buildPipeline({ runtime: { securityContext } })).toThrow('spec.runtime.securityContext');
});

test("a variable has one source, and none of the operator's names", () => {
  const faults = (variable) =>
    findClusterFaults(buildPipeline({ runtime: { env: [{ name: 'A', ...variable }] } })).filter((fault) =>
      fault.includes('.env'),
    );
  const ref = { name: 'a', key: 'b' };
  const valueFrom = { secretKeyRef: ref };
  for (const variable of [{ value: '' }, { valueFrom }]) expect(faults(variable)).toEqual([]);
  for (const variable of [
    {},
    { valueFrom: {} },
    { value: '', valueFrom },
    { valueFrom: { ...valueFrom, configMapKeyRef: ref } },
  ])
    expect(faults(variable)).toEqual([expect.stringContaining('either a value or one source')]);
  expect(faults({ name: 'RAG_FORMER_ENDPOINTS', valueFrom })).toEqual([
    expect.stringContaining('set by the operator'),
  ]);
});

test("a pod's log hides what its variables took from Secrets", async () => {
  const script = `const { createJsonLogger } = await import('./dist/cli/output/json-log.js');
    createJsonLogger({}).warn({ line: 'second"line' }, 'cannot use ' + process.env.TOKEN + ' in ' + process.env.ZONE);`;
  const env = {
    TOKEN: 'first-line\nsecond"line\n',
    ZONE: 'Europe/Paris',
    RAG_SECRET_VARIABLES: 'TOKEN,UNSET',
  };
  const { stderr } = await launch(process.execPath, ['--input-type=module', '-e', script], { env }).done;
  expect(JSON.parse(stderr)).toMatchObject({
    line: '[redacted]',
    msg: 'cannot use [redacted]\n in Europe/Paris',
  });
});

test('a pod of the last release, which refuses unknown fields, can still start from its ConfigMap', () => {
  const released = JSON.parse(readFileSync('test/fixtures/released-runtime-manifest.json', 'utf8'));
  const pipeline = parsePipeline(released);
  expect(JSON.parse(formatRuntimeManifest(pipeline))).toEqual(released);
  pipeline.spec.source.postgres.verify.everySeconds = 0;
  expect(parsePipeline(JSON.parse(formatRuntimeManifest(pipeline)))).toEqual(pipeline);
});
