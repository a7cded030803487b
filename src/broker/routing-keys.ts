import type { Message } from 'amqplib';
import { digest } from '../common/digest.js';

/** Carries the routing key of a message that is sent straight to a pipeline's queue, and so to no other pipeline. */
export const ROUTING_KEY_HEADER = 'x-rag-routing-key';

/** `exchange` is the one that the message was published to. */
export function readRoutingKey({ fields, properties }: Message, exchange: unknown): string {
  const carried: unknown = exchange === '' ? properties.headers?.[ROUTING_KEY_HEADER] : undefined;
  return typeof carried === 'string' && Buffer.byteLength(carried) <= 255 ? carried : fields.routingKey;
}

/** Names a message by what the broker keeps when it dead-letters it. */
export function computeFingerprint({ fields, content }: Message): string {
  return digest(fields.routingKey, '\n', content);
}

/** Whether a topic exchange would route the key by the pattern: `*` is one word, `#` any number of words. */
export function matchesTopic(pattern: string, routingKey: string): boolean {
  const words = routingKey === '' ? [] : routingKey.split('.');
  // The counts of words that the parts so far can have matched.
  let matched = [0];
  for (const part of pattern === '' ? [] : pattern.split('.')) {
    const [least] = matched;
    if (least === undefined) return false;
    matched =
      part === '#'
        ? Array.from({ length: words.length - least + 1 }, (_, extra) => least + extra)
        : matched
            .filter((count) => count < words.length && (part === '*' || part === words[count]))
            .map((count) => count + 1);
  }
  return matched.includes(words.length);
}
