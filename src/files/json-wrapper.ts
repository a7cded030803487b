import { MAX_COLUMNS, MAX_NESTING } from '../common/input-limits.js';

/** A list that is reached from the top through objects alone. */
export interface WrappedList {
  /** The names on the way, with dots between. */
  path: string;
  /** The names in its first objects. */
  names: Set<string>;
  objects: number;
}

const SAMPLED_OBJECTS = 20;
const MAX_NAME_LENGTH = 1024;
const MAX_LISTS = 1000;

/**
 * Follows JSON objects piece by piece, to find the lists in them and to cut one out. It checks the brackets around the
 * lists, and leaves what is within them to the reader of rows, which can go on after a broken one.
 */
export class WrapperScanner {
  /** The names in the first outermost object. */
  readonly names: string[] = [];
  readonly lists: WrappedList[] = [];
  /** How many outermost objects have begun. */
  objects = 0;
  /** How many lists at the wanted path have begun. */
  matches = 0;
  /** The line on which the text stopped being JSON objects. */
  brokenAt: number | undefined;

  /** The name of the current member in each open object outside the lists. */
  readonly #path: string[] = [];
  #list: (WrappedList & { brackets: number; braces: number }) | undefined;
  /** How many more names may be noted, so that memory stays bounded. */
  #namesLeft = MAX_COLUMNS;
  #line = 1;
  #previous = '';
  #string = '';
  #inString = false;
  #escaped = false;

  constructor(private readonly wanted?: string) {}

  get open(): boolean {
    return this.#path.length > 0;
  }

  /** Returns the part of the piece that is in the wanted list, and the line ends of the rest. */
  scan(piece: string): string {
    let kept = '';
    let from = this.#isWanted() ? 0 : -1;
    for (let at = 0; at < piece.length && this.brokenAt === undefined; at++) {
      const character = piece.charAt(at);
      if (character === '\n') {
        this.#line++;
        this.#inString = this.#escaped = false;
        if (from < 0) kept += '\n';
      } else if (this.#inString) this.#readString(character);
      else if (character !== ' ' && character !== '\t') {
        this.#readToken(character);
        if (from < 0 && this.#isWanted()) from = at;
        else if (from >= 0 && !this.#list) [kept, from] = [kept + piece.slice(from, at + 1), -1];
      }
    }
    return from < 0 ? kept : kept + piece.slice(from);
  }

  #isWanted(): boolean {
    return this.#list !== undefined && this.#list.path === this.wanted;
  }

  #readString(character: string): void {
    if (character === '"' && !this.#escaped) this.#inString = false;
    else if (this.#string.length < MAX_NAME_LENGTH) this.#string += character;
    this.#escaped = character === '\\' && !this.#escaped;
  }

  #readToken(character: string): void {
    if (!this.open && character !== '{') this.brokenAt = this.#line;
    else if (character === '"') [this.#inString, this.#string] = [true, ''];
    else if (this.#list) this.#readInList(character, this.#list);
    else this.#readInObject(character);
    this.#previous = character;
  }

  #readInList(character: string, list: WrappedList & { brackets: number; braces: number }): void {
    if (character === '[') list.brackets++;
    else if (character === ']' && --list.brackets === 0) this.#list = undefined;
    else if (list.brackets > 1) return;
    else if (character === '{' && list.braces++ === 0) list.objects++;
    else if (character === '}') list.braces--;
    else if (
      character === ':' &&
      list.braces === 1 &&
      list.objects <= SAMPLED_OBJECTS &&
      this.#namesLeft-- > 0
    )
      list.names.add(unescapeName(this.#string));
  }

  #readInObject(character: string): void {
    const path = this.#path;
    const misplaced = '{['.includes(character) ? this.open && this.#previous !== ':' : character === ']';
    if (misplaced || path.length > MAX_NESTING) this.brokenAt = this.#line;
    else if (character === '{') this.objects += Number(path.push('') === 1);
    else if (character === '}') path.pop();
    else if (character === ':') {
      const name = (path[path.length - 1] = unescapeName(this.#string));
      if (path.length === 1 && this.objects === 1 && this.#namesLeft-- > 0) this.names.push(name);
    } else if (character === '[') {
      this.#list = { path: path.join('.'), names: new Set(), objects: 0, brackets: 1, braces: 0 };
      if (this.objects === 1 && this.lists.length < MAX_LISTS) this.lists.push(this.#list);
      if (this.#isWanted()) this.matches++;
    }
  }
}

function unescapeName(written: string): string {
  if (!written.includes('\\')) return written;
  try {
    return JSON.parse(`"${written}"`) as string;
  } catch {
    return written;
  }
}
