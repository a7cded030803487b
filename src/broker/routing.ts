/** Carries the routing key of a message that is sent straight to a pipeline's queue, and so to no other pipeline. */
export const ROUTING_KEY_HEADER = 'x-rag-routing-key';

/** Whether a topic exchange would route the key by the pattern: `*` is one word, `#` any number of words. */
export function topicMatches(pattern: string, routingKey: string): boolean {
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
