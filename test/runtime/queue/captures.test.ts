import { describe, expect, test } from 'vitest';
import { readTotal } from '../../../src/runtime/metrics.js';
import { until } from '../../rig/system.js';
import { captureMessages, CAPTURES, expectTable, specOfCapture } from '../../support/captures.js';
import { mistral, buildPipeline } from '../../support/pipeline.js';
import { ownExchange, declareQueue } from '../../support/queue.js';
import { createRandom } from '../../support/random.js';
import { startReplica, untilSettled } from '../../support/replica.js';
import { readChunks, exported, preparedRuntime, take } from '../../support/runtime.js';

describe.each(CAPTURES)('$file through RabbitMQ into three consumers', (capture) => {
  test.each(['in order', 'shuffled with duplicates'])('%s gives its table', async (order) => {
    const { embedding } = await mistral({ dimension: 8 });
    const size = capture.file.startsWith('churn') ? 16 : 2;
    const spec = { ...specOfCapture(capture, ownExchange()), embedding, runtime: { batch: { size } } };
    const pipeline = buildPipeline(spec);
    const queue = await declareQueue(pipeline);
    const replicas = [1, 2, 3].map(() => startReplica(pipeline));
    await until('three consumers', async () => (await queue.consumers()) === 3);

    const recorded = captureMessages(capture.file);
    const messages = order === 'in order' ? recorded : createRandom(3).scrambled(recorded);
    await queue.publish(messages);
    const routed = ({ routingKey }) => routingKey === capture.topic;
    await untilSettled(replicas, messages.filter(routed).length);
    await Promise.all(replicas.map((replica) => replica.stop()));

    expectTable(await exported(replicas[0]), capture);
    expect([await queue.ready(), await queue.dead()]).toEqual([0, 0]);
    for (const replica of replicas) expect(await readTotal(replica.metrics.events)).toBeGreaterThan(0);

    const fresh = await preparedRuntime(buildPipeline(spec));
    await take(fresh, recorded.filter(routed));
    expect(await readChunks(replicas[0])).toEqual(await readChunks(fresh));
  });
});
