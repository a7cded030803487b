import { BadInput, catchBadInput } from '../../../common/errors.js';
import { getField, isObject, parseJson, type Value, type ValueObject } from '../../../common/json.js';
import { ElementStack } from './element-stack.js';
import { isQuillOperation, writeQuillDelta } from './quill-delta.js';
import { isEditorNode, writeEditorNodes } from './editor-nodes.js';

/**
 * The JSON of ProseMirror, Lexical, Slate or Quill, also as text. Undefined for a value that is none of them.
 * Throws BadInput for text that holds more JSON than a row may.
 */
export function readRichText(source: Value): string | undefined {
  const value = typeof source === 'string' ? parseText(source) : source;
  if (value === null) return '';
  const content = isObject(value) ? unwrap(value) : value;
  const nodes = Array.isArray(content) ? content : [content ?? null];
  const elements = new ElementStack();
  if (nodes.length > 0 && nodes.every(isQuillOperation)) writeQuillDelta(nodes, elements);
  else if (nodes.every(isEditorNode)) writeEditorNodes(nodes, elements);
  else return undefined;
  return elements.finish();
}

function parseText(text: string): Value | undefined {
  if (!/^\s*(?:[[{]|null\s*$)/.test(text)) return undefined;
  const value = catchBadInput(() => parseJson(text));
  if (!(value instanceof BadInput)) return value;
  if (value.reason === 'too-large')
    throw new BadInput('too-large', `its rich text is too large: ${value.message}`);
  return undefined;
}

/** Quill, Lexical and early Slate wrap the content. */
function unwrap(value: ValueObject): Value {
  const state = getField(value, 'editorState');
  if (isObject(state)) return unwrap(state);
  return getField(value, 'ops') ?? getField(value, 'root') ?? getField(value, 'document') ?? value;
}
