/** Makes a valid call, changes one of its arguments, and judges what comes of it. */

import assert from 'node:assert/strict';
import * as cm from 'cmssl';
import {
  isArray,
  isPlain,
  isWritten,
  ODD,
  SAME_ARRAY,
  SAME_OPERAND,
  SPOILT_ARRAY,
  SPOILT_LIST,
  vector,
  written,
} from './values.js';

export interface Subject {
  readonly name: string;
  /** New arguments for a valid call. */
  args(): unknown[];
  /** Without it, only the options that the arguments have are changed. */
  call?(args: unknown[]): unknown;
  /** A classic routine takes only CM arrays, and may report misuse in its result. */
  readonly isClassic?: boolean;
  /** Its arrays are cut over the ranks on their way in. Not every routine takes that, and other operands stay local. */
  readonly isDistributed?: boolean;
}

export interface Mutation {
  readonly name: string;
  /** Whether the call is the same problem as before, and must have the same answer. */
  readonly keepsValues?: boolean;
  apply(args: unknown[]): void;
}

/** Codes that say that the library is at fault, and not its caller. */
const FAULTS = ['BAD_ADDRESS', 'UNSET_MEMORY', 'KERNEL_FAILED', 'PE_FAILED', 'BACKEND'];
const LONGEST = 4096;

const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);

/** Every place in the arguments, with its path. Long lists give their first elements. */
function placesIn(value, path = []) {
  if (!(Array.isArray(value) || isPlain(value)) || value.length > LONGEST || path.length > 3) return [];
  const entries = Object.entries(value).slice(0, path.length > 0 && Array.isArray(value) ? 6 : undefined);
  return entries.flatMap(([key, item]) => [{ path: [...path, key], item }, ...placesIn(item, [...path, key])]);
}

/** Plain data that tells all that can be seen of a value. */
function contents(value, depth = 0) {
  if (typeof value !== 'object' || value === null) return typeof value === 'function' ? 'a function' : value;
  if (depth > 4 || (isList(value) && value.length > LONGEST) || value.size > LONGEST) return 'too large';
  try {
    if (value.toTypedArray) return { shape: value.shape, dtype: value.dtype, elements: [...value.toTypedArray()] };
    if (value.toTriplets) return value.shape[0] > LONGEST ? 'too large' : contents(value.toTriplets(), depth + 1);
  } catch (error) {
    if (error instanceof cm.CmsslError && !FAULTS.includes(error.code)) return error.code;
    throw error;
  }
  const entries = Object.entries(value).filter(([key]) => key !== 'identity');
  return Object.fromEntries(entries.map(([key, item]) => [key, contents(item, depth + 1)]));
}

/** Answers a generator's requests for a while, as the identity operator would. */
function serve(requests) {
  for (let step = 0; step < 40; step++) {
    const { done, value } = requests.next();
    if (done) return value;
    cm.withSafety(0, () => value.out?.assign(value.x ?? value.y));
  }
  requests.return();
}

function isClose(a, b) {
  if (typeof a === 'number' && typeof b === 'number')
    return Object.is(a, b) || Math.abs(a - b) <= 1e-9 * (1 + Math.abs(a));
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a === b;
  return Object.keys({ ...a, ...b }).every((key) => isClose(a[key], b[key]));
}

/** The options of a routine, as it lists them when it is given one that it does not know. */
function optionsAt(subject, index) {
  const args = subject.args();
  args[index] = { ...args[index], unheardOf: 1 };
  try {
    subject.call(args);
  } catch (error) {
    return error.message.match(/the \w+ are (.*)/)?.[1].split(', ') ?? [];
  }
  assert.fail(`${subject.name} takes an unknown option`);
}

function replacing(path, name, make, keepsValues = false): Mutation {
  function apply(args) {
    const [holder, key] = [path.slice(0, -1).reduce((item, step) => item[step], args), path.at(-1)];
    const [old, value] = [holder[key], make(holder[key], args)];
    const isOutput = isWritten(old) || isWritten(holder) || key === 'out';
    holder[key] = isOutput && Object(value) === value ? written(value) : value;
  }
  return { name: `${path.join('.')}: ${name}`, apply, keepsValues };
}

/** All the ways in which one argument of a call can be changed. */
export function mutationsOf(subject: Subject): Mutation[] {
  return cm.scope(() => {
    const args = subject.args();
    const places = placesIn(args);
    for (const [index, arg] of args.entries()) {
      const names =
        isPlain(arg) && subject.call && !/^(onEachPe|profile)/.test(subject.name) ? optionsAt(subject, index) : [];
      places.push(...names.filter((name) => !(name in arg)).map((name) => ({ path: [String(index), name] })));
    }
    return places.flatMap(({ path, item }) => {
      const all = (table, keepsValues = false) =>
        Object.entries(table).map(([name, make]) => replacing(path, name, make, keepsValues));
      const mutations = Object.entries(ODD).map(([name, make]) => replacing(path, name, () => make()));
      if (isList(item)) mutations.push(...all(SPOILT_LIST));
      if (!isArray(item)) return mutations;
      mutations.push(...all(SPOILT_ARRAY));
      // A set-up knows the arrays that it was made for.
      const isTied = subject.isClassic && args.some((arg) => arg?.kind || isList(arg));
      mutations.push(...all(SAME_ARRAY, !isTied));
      if (!isWritten(item))
        return subject.isClassic ? mutations : [...mutations, ...all(SAME_OPERAND, !subject.isDistributed)];
      for (const other of places) {
        if (other.item === item || !isArray(other.item)) continue;
        const fits = !subject.isClassic && other.item.dtype === item.dtype && `${other.item.shape}` === `${item.shape}`;
        const same = (_, given) => other.path.reduce((at, step) => at[step], given);
        const name = `the same as ${other.path.join('.')}`;
        const keepsValues = fits && path.at(-1) === 'out';
        mutations.push(replacing(path, name, same, keepsValues));
        mutations.push(
          replacing(path, `${name}, reversed`, (_, given) => written(same(_, given)).slice('::-1'), keepsValues),
        );
      }
      return mutations;
    });
  });
}

/** An error must be ours, blame the caller, and name the routine. */
export function checkRefusal(error) {
  if (!(error instanceof cm.CmsslError) || FAULTS.includes(error.code)) throw error;
  assert.match(error.message, /^[\w.]+: [^\n]{8,500}$/);
}

/** What a call gives, with what it has written, or else its CmsslError. Anything else fails. */
export function attempt(subject: Subject, level, ...mutations: Mutation[]) {
  let outcome: { error?: cm.CmsslError; result?: unknown; outputs?: unknown };
  cm.scope(() => {
    const [args, neighbour] = [subject.args(), vector()];
    for (const { apply } of mutations) apply(args);
    const items = placesIn(args).map(({ item }) => item);
    const mayOverwrite = args.some((arg) => arg?.overwrite === true);
    const inputs = items
      .slice(mayOverwrite ? 1 : 0)
      .filter((item) => !isWritten(item) && (isArray(item) || isList(item)));
    const look = () =>
      inputs.map((item) =>
        isArray(item) || !item.some?.call || item.length > LONGEST ? contents(item) : Array.from(item),
      );
    const before = look();
    try {
      const result = cm.withSafety(level, () => {
        const value = subject.call(args);
        return value?.next ? serve(value) : value;
      });
      outcome = { result: contents(result), outputs: subject.isClassic && contents(items.filter(isWritten)) };
    } catch (error) {
      checkRefusal(error);
      outcome = { error };
    }
    assert.deepEqual(look(), before, 'an input was changed');
    assert.equal(cm.sum(neighbour), 6, 'the machine no longer works');
  });
  return outcome;
}

const answers = new Map();

/** The outcome of the valid call. */
export function plain(subject: Subject) {
  if (!answers.has(subject)) answers.set(subject, attempt(subject, 0));
  return answers.get(subject);
}

export function check(subject: Subject, level, mutation: Mutation) {
  const outcome = attempt(subject, level, mutation);
  const { code } = outcome.error ?? {};
  const isExcused = (level > 0 && code === 'OVERLAP') || (code === 'LAYOUT' && subject.name === 'array.asTypedArray');
  if (mutation.keepsValues && !isExcused && !(subject.isDistributed && attempt(subject, level).error)) {
    assert.ifError(outcome.error);
    assert(isClose(outcome, plain(subject)), `${JSON.stringify(outcome)} is not ${JSON.stringify(plain(subject))}`);
  }
  return outcome;
}
