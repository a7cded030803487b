import type { Value } from '../../../common/json.js';
import { findRichText } from '../../../common/rich-text.js';
import { writeEditorNodes } from './editor-nodes.js';
import { ElementStack } from './element-stack.js';
import { writeQuillDelta } from './quill-delta.js';

/** What an application leaves in a text column while its editor is empty. */
const EMPTY = /^\s*(?:null|\[\s*\])\s*$/;

/** The JSON of ProseMirror, Lexical, Slate or Quill. Undefined for a value that is none of them. Throws BadInput. */
export function readRichText(source: Value): string | undefined {
  if (typeof source === 'string' && EMPTY.test(source)) return '';
  const found = findRichText(source);
  if (!found) return undefined;
  const elements = new ElementStack();
  if (found.shape === 'operations') writeQuillDelta(found.nodes, elements);
  else writeEditorNodes(found.nodes, elements);
  return elements.finish();
}
