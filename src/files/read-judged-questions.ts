import { BadInput, describeError, UserError } from '../common/errors.js';
import { isNumber, isObject, type Value, writeJson } from '../common/json.js';
import { readJsonRecords } from './read-json.js';
import { isFileFault, readText } from './read-text.js';

interface QuestionRecord {
  text: string;
  /** The ids of the documents that answer it. */
  relevant: string[];
}

const SHOWN_FAULTS = 10;

/** The judged questions of a JSON or JSON Lines file. Throws UserError, which names the lines at fault. */
export async function readQuestions(path: string, encoding: string | undefined): Promise<QuestionRecord[]> {
  const [questions, faults]: [QuestionRecord[], string[]] = [[], []];
  try {
    for await (const { line, value } of readJsonRecords(readText(path, encoding))) {
      const question = value instanceof BadInput ? value.describe() : parseQuestion(value);
      if (typeof question === 'string') faults.push(`${path}: line ${line}: ${question}`);
      else questions.push(question);
    }
  } catch (error) {
    if (!isFileFault(error)) throw error;
    throw new UserError(`cannot read ${path}: ${describeError(error)}`);
  }
  if (faults.length > 0) throw new UserError(faults.slice(0, SHOWN_FAULTS).join('\n'));
  return questions;
}

function parseQuestion(value: Value): QuestionRecord | string {
  if (!isObject(value)) return 'must be an object, like {"text": "a question", "relevant": ["17"]}';
  const { text, relevant } = value;
  if (typeof text !== 'string' || text.trim() === '') return '"text" must be the question';
  const ids = Array.isArray(relevant) ? relevant.map(parseId) : [undefined];
  return ids.every((id) => id !== undefined)
    ? { text, relevant: ids }
    : '"relevant" must be a list of document ids';
}

function parseId(value: Value): string | undefined {
  if (typeof value === 'string' || isNumber(value)) return value.toString();
  const parts = Array.isArray(value) ? value.map(parseId) : [undefined];
  return parts.every((part) => part !== undefined) ? writeJson(parts) : undefined;
}
