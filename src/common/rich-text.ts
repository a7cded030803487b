import { BadInput, catchBadInput } from './errors.js';
import { getField, isObject, parseJson, type Value, type ValueObject } from './json.js';

/** Quill stores a flat list of operations. ProseMirror, Lexical and Slate store a tree of nodes. */
export interface RichText {
  shape: 'operations' | 'tree';
  nodes: ValueObject[];
}

const CHILD_LISTS = ['content', 'children', 'nodes', 'leaves', 'caption'];

/**
 * The content of an editor's JSON, also as text. Undefined for other values, among them trees of other things, such as
 * categories. Throws BadInput for text that holds more JSON than a row may.
 */
export function findRichText(source: Value): RichText | undefined {
  const value = typeof source === 'string' ? parseText(source) : source;
  if (value === undefined) return undefined;
  const content = isObject(value) ? unwrap(value) : value;
  const nodes = Array.isArray(content) ? content : [content];
  if (!nodes.every(isObject)) return undefined;
  if (nodes.length === 0) return content === value ? undefined : { shape: 'tree', nodes };
  if (nodes.every((node) => getField(node, 'insert') !== undefined)) return { shape: 'operations', nodes };

  return isTree(value, nodes) ? { shape: 'tree', nodes } : undefined;
}

export function readNodeType(node: ValueObject): string | undefined {
  return [getField(node, 'type'), getField(node, 'nodeType')].find((type) => typeof type === 'string');
}

/** The words of a leaf. */
export function readNodeText(node: ValueObject): string | undefined {
  const text = getField(node, getField(node, 'nodeType') === 'text' ? 'value' : 'text');
  return typeof text === 'string' ? text : undefined;
}

/** A node may have several lists of them, such as its own words and the blocks below it. */
export function listChildren(node: ValueObject): Value[][] {
  return CHILD_LISTS.map((name) => getField(node, name)).filter((list) => Array.isArray(list));
}

function isTree(value: Value, nodes: ValueObject[]): boolean {
  const hasChildren = (node: ValueObject): boolean => listChildren(node).length > 0;
  // Slate's elements need no type, but they come in a list or a wrapper.
  const isNode = (node: ValueObject): boolean =>
    readNodeType(node) !== undefined || (node !== value && hasChildren(node));
  return nodes.every(isNode) && (isEmptyRoot(value) || nodes.some(isWritten));
}

function isEmptyRoot(value: Value): boolean {
  const root = isObject(value) ? getField(value, 'root') : undefined;
  return isObject(root) && listChildren(root)[0]?.length === 0;
}

/** Whether the node is one that only an editor has, or has text below it. The depth is that of a row's JSON. */
function isWritten(node: ValueObject): boolean {
  const type = readNodeType(node);
  if (type === 'paragraph' || (type === 'root' && 'version' in node)) return true;
  // Word files have this type too, among a row's attachments.
  if (type === 'doc' && ('content' in node || Object.keys(node).length === 1)) return true;
  return listChildren(node).some((children) =>
    children.some((child) => isObject(child) && (readNodeText(child) !== undefined || isWritten(child))),
  );
}

function parseText(text: string): Value | undefined {
  if (!/^\s*[[{]/.test(text)) return undefined;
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
