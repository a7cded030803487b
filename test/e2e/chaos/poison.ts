const envelope = (after) =>
  JSON.stringify({
    op: 'c',
    after,
    source: { connector: 'postgresql', schema: 'public', table: 'items', lsn: 1, sequence: '["1","1"]' },
  });

/** Messages that can never succeed, each with the reason that its dead letter must give. */
export function buildPoison(seed: number) {
  return Object.entries({
    'invalid-json': `{"seed": ${seed}, "op": `,
    'invalid-encoding': Buffer.from(`{"seed": ${seed}, "title": "caf\xe9"}`, 'latin1'),
    'unsupported-shape': JSON.stringify([seed]),
    'invalid-key': envelope({ title: `no key in round ${seed}` }),
  }).map(([reason, body]) => ({ reason, body: Buffer.from(body) }));
}
