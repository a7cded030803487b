/** Replaces each run of white space, line breaks included, with one space. */
export function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ');
}
