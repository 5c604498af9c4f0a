/** What a program's function is given besides its indices: reads, variables, branches and loops. */

import * as z from 'zod';
import { type Complex, complexOf, DTYPES, type DType, isComplex } from '../../kernels/dtype.js';
import type { Outside } from '../../kernels/forall/body.js';
import { checkOptions, checkSynchronous } from '../../safety/arguments.js';
import { CmsslError, misuse, show, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { getSafety } from '../../safety/level.js';
import { checkDtype, toNode } from '../api/expression.js';
import type { Combined, Operand, TypeOf } from '../api/types.js';
import type { Shape } from '../arrays/geometry.js';
import type { View } from '../arrays/view.js';
import { materialise } from '../expressions/assign.js';
import { action, asNode, type Input, type Node, operate, where } from '../expressions/node.js';
import type { Recording } from './recording.js';
import { type Kind, recordOf } from './source/kinds.js';
import { Cell, isValue, toInput, toNodeOf, toValue, type Value, type ValueOperand, type Variable } from './value.js';

const readOptions = z.strictObject({ outside: z.custom<'clamp' | 'wrap' | ValueOperand>().optional() });

/** The type of a value that may be either of two. */
type Either<X, Y> = X extends number | Complex ? Combined<TypeOf<Y>, X> : Combined<TypeOf<X>, Y>;

/** What the function of a `forall` uses to read arrays, and in place of JavaScript's own control flow. */
export interface ForallTools {
  /** The element of an array at int32 indices. `outside` says what lies beyond its edges; without it, a read there is an error. */
  read<X extends Operand>(
    array: X,
    indices: readonly (Value | number)[],
    options?: z.input<typeof readOptions>,
  ): Value<TypeOf<X>>;
  /** A JavaScript scalar as a value. A number is a float64, unless a type is given. */
  scalar<X extends ValueOperand, T extends DType = TypeOf<X>>(value: X, dtype?: T): Value<T>;
  complex<X extends Value | number, Y extends Value | number>(re: X, im: Y): Value<Combined<Either<X, Y>, Complex>>;
  variable<X extends ValueOperand, T extends DType = TypeOf<X>>(initial: X, dtype?: T): Variable<T>;
  /** `yes` if the condition holds, and else `no`. A side given as a function counts only where it is chosen. */
  where<X extends ValueOperand, Y extends ValueOperand>(
    condition: Value | boolean,
    yes: X | (() => X),
    no: Y | (() => Y),
  ): Value<Either<X, Y>>;
  when(condition: Value | boolean, yes: () => void, no?: () => void): void;
  /** Runs `body` for `0 ≤ k < cap`, and gives the number of turns that were completed. */
  loop(cap: Value | number, body: (k: Value<'int32'>) => void): Value<'int32'>;
  /** Leaves the innermost loop if the condition holds. */
  breakIf(condition: Value | boolean): void;
}

const TOOL_NAMES = [
  'read',
  'scalar',
  'complex',
  'variable',
  'where',
  'when',
  'loop',
  'breakIf',
] as const satisfies (keyof ForallTools)[];

/** The tools, as the check of a function's text sees them. */
export function toolsKind(): Kind {
  return recordOf(TOOL_NAMES, (name) => ({ is: 'tool', name }));
}

/** Indices are int32. */
export function checkExtents(shape: Shape, argument: string): void {
  if (shape.every((extent) => extent < 2 ** 31)) return;
  throw misuse('LIMIT', argument, 'shorter than 2³¹ along each axis', `of shape ${showList(shape)}`);
}

/** The first line of a stack trace, as "at file:line:column". */
export function lineOf({ stack }: { stack?: string }): string | undefined {
  return /^\s+(at .*)$/m.exec(stack ?? '')?.[1];
}

export function toolsOf(recording: Recording): ForallTools {
  /** An expression or a nested array is evaluated once, however often it is read. */
  const views = new Map<unknown, View>();
  const turnCounts = new Set<unknown>();

  function sourceOf(array: unknown): View {
    const view = views.get(array) ?? materialise(toNode(array, 'array'));
    views.set(array, view);
    checkExtents(view.shape, 'array');
    return view;
  }

  function toCondition(operand: unknown): Node {
    const condition = toNodeOf(recording, undefined, operand, 'condition');
    if (condition.dtype !== 'bool') throw misuse('DTYPE', 'condition', 'bool', condition.dtype);
    return condition;
  }

  /** Runs the body of a branch or loop, from which a `return` leads nowhere. */
  function perform(body: unknown, ...args: Value[]): void {
    checkSynchronous(body, 'forall', perform);
    const result = (body as (...args: Value[]) => unknown)(...args);
    if (!isValue(result) || turnCounts.has(result)) return;
    throw new CmsslError('ARGUMENT', 'a value returned from a branch or loop is lost: use where, set or breakIf');
  }

  function branch(condition: Node, isSkippable: boolean, body: () => void): void {
    const register = recording.use(condition);
    const block = recording.intervals.assuming(condition, () => recording.block(body));
    recording.emit({ op: 'branch', condition: register, isSkippable, block });
  }

  function side(isChosen: () => Node, operand: unknown, argument: string): Input {
    if (typeof operand !== 'function') return toInput(recording, operand, argument);
    let input: Input = 0;
    branch(isChosen(), false, () => {
      input = toInput(recording, operand(), argument);
      if (typeof input === 'number' || !('op' in input)) return;
      // The copy is what outlives the branch, so that a value from further out keeps its own home.
      input = action('cast', input.dtype, [input]);
      recording.promote(input);
    });
    return input;
  }

  const read = guard('read', (array: unknown, indices: unknown, options?: unknown): Value => {
    const view = sourceOf(array);
    if (!Array.isArray(indices) || indices.length !== view.rank) {
      throw misuse('INDEX', 'indices', `a list of ${view.rank} for shape ${showList(view.shape)}`, show(indices));
    }
    const operands = Array.from(indices, (i, axis) => toNodeOf(recording, 'int32', i, `the index on axis ${axis}`));
    const given = checkOptions(readOptions, options).outside;
    const isInside = operands.every((i, axis) => {
      const [least, greatest] = recording.intervals.of(i);
      return least >= 0 && greatest < view.shape[axis];
    });
    let outside: Outside = isInside ? 'clamp' : 'strict';
    if (given === 'clamp' || given === 'wrap') outside = given;
    else if (typeof given === 'string') throw misuse('OPTION', 'outside', "'clamp', 'wrap' or a scalar", show(given));
    else if (given !== undefined) {
      outside = 'fill';
      operands.push(toNodeOf(recording, view.dtype, given, 'outside'));
    }
    const element = recording.term({ op: 'read', source: recording.source(view), outside }, view.dtype, operands);
    if (outside === 'strict' && getSafety() > 0) {
      const trace = {};
      Error.captureStackTrace(trace, read);
      recording.lines.set(recording.use(element), lineOf(trace));
    }
    return toValue(recording, element);
  });

  const typed = (operand: unknown, dtype: unknown, argument: string): Node =>
    toNodeOf(recording, dtype === undefined ? undefined : checkDtype(dtype), operand, argument);

  const others = {
    scalar: (value: unknown, dtype?: unknown): Value => toValue(recording, typed(value, dtype, 'value')),
    variable: (initial: unknown, dtype?: unknown): Variable => new Cell(recording, typed(initial, dtype, 'initial')),

    complex(re: unknown, im: unknown): Value {
      const parts = [toInput(recording, re, 're'), toInput(recording, im, 'im')];
      const common = operate('add', ...parts).dtype;
      if (isComplex(common)) throw misuse('DTYPE', 'each part', 'real', common);
      const dtype = complexOf(common);
      const args = parts.map((part) => asNode(part, DTYPES[dtype].real));
      return toValue(recording, action('complex', dtype, args));
    },

    where(operand: unknown, yes: unknown, no: unknown): Value {
      const condition = toCondition(operand);
      const first = side(() => condition, yes, 'yes');
      const second = side(() => operate('not', condition), no, 'no');
      return toValue(recording, where(condition, first, second));
    },

    when(operand: unknown, yes: unknown, no?: unknown): void {
      const condition = toCondition(operand);
      branch(condition, true, () => perform(yes));
      if (no !== undefined) branch(operate('not', condition), true, () => perform(no));
    },

    loop(operand: unknown, body: unknown): Value {
      const limit = toNodeOf(recording, 'int32', operand, 'cap');
      const cap = recording.use(limit);
      let counter = 0;
      const block = recording.block(() => {
        const k = recording.reserve('int32');
        counter = recording.use(k);
        recording.intervals.bound(k, recording.intervals.of(limit)[1]);
        perform(body, toValue(recording, k));
      }, limit);
      const turns = recording.reserve('int32');
      recording.emit({ op: 'loop', cap, counter, turns: recording.use(turns), block });
      const count = toValue(recording, turns);
      turnCounts.add(count);
      return count;
    },

    breakIf(operand: unknown): void {
      const condition = recording.use(toCondition(operand));
      if (!recording.isInLoop) throw new CmsslError('ARGUMENT', 'breakIf must be inside a loop');
      recording.emit({ op: 'break', condition });
    },
  };
  const guarded = Object.entries(others).map(([name, tool]) => [name, guard(name, tool)]);
  return { read, ...Object.fromEntries(guarded) };
}
