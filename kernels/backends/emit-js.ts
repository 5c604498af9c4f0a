/**
 * Translates a program to JavaScript in which every access and division goes through a `Checker`. Each lane is a
 * variable of its own, and a pointer is two: an address, and the region that it may reach.
 */

import type { Block, Definition, Instruction, Kind, Operation, Program, Ref } from '../language/ir.js';

function lane(ref: Ref, which: number): string {
  if (ref.constant !== undefined) return `(${Object.is(ref.constant, -0) ? '-0' : ref.constant})`;
  return `v${ref.id}_${ref.lanes === 1 && ref.kind !== 'pointer' ? 0 : which}`;
}

function lanes(ref: Ref): string[] {
  return Array.from({ length: ref.kind === 'pointer' ? 2 : ref.lanes }, (_, which) => lane(ref, which));
}

function rounded(kind: Kind, text: string): string {
  if (kind === 'float32') return `Math.fround(${text})`;
  return kind === 'int32' ? `(${text}) | 0` : text;
}

/** Whether a lane's result will be used. A scalar under a vector of conditions serves every lane. */
function isActive(active: Ref | undefined, result: Ref, which: number): string {
  if (!active) return '1';
  return active.lanes === result.lanes ? lane(active, which) : `(${lanes(active).join(' | ')})`;
}

function compute(op: Operation, kind: Kind, [a, b, c]: string[], active: string): string {
  const formulas: Record<Operation, string> = {
    add: `${a} + ${b}`,
    sub: `${a} - ${b}`,
    mul: kind === 'int32' ? `Math.imul(${a}, ${b})` : `${a} * ${b}`,
    div: kind === 'index' ? `${b} ? Math.trunc(${a} / ${b}) : 0` : `check.divide(${a}, ${b}, ${active})`,
    min: `${b} < ${a} ? ${b} : ${a}`,
    max: `${a} < ${b} ? ${b} : ${a}`,
    fma: `${a} * ${b} + ${c}`,
    neg: `-${a}`,
    abs: `Math.abs(${a})`,
    sqrt: `Math.sqrt(${a})`,
    floor: `Math.floor(${a})`,
    ceil: `Math.ceil(${a})`,
    trunc: `Math.trunc(${a})`,
    nearest: `math.nearest(${a})`,
    pow2: `2 ** ${a}`,
    logb: `math.logb(${a})`,
    and: `${a} & ${b}`,
    or: `${a} | ${b}`,
    xor: `${a} ^ ${b}`,
    shl: `${a} << ${b}`,
    shr: `${a} >>> ${b}`,
    lt: `+(${a} < ${b})`,
    le: `+(${a} <= ${b})`,
    eq: `+(${a} === ${b})`,
    ne: `+(${a} !== ${b})`,
    select: `${a} ? ${b} : ${c}`,
    copy: a,
    convert: kind === 'float32' || kind === 'float64' ? a : `${a} + 0`,
    splat: a,
    pack: a,
    advance: `${a} + ${b}`,
  };
  return rounded(kind, formulas[op]);
}

function access(pointer: Ref, offset: number, value: Ref, which: number): string {
  const bytes = value.kind === 'bool' ? 1 : value.kind === 'float64' ? 8 : 4;
  return `${lane(pointer, 1)}, ${lane(pointer, 0)} + ${offset + which * bytes}`;
}

/** Lane `which` of the result; for a pointer, 0 is the address and 1 the region. */
function definition(item: Definition, which: number, program: Program): string {
  const { result } = item;
  const isRegion = result.kind === 'pointer' && which === 1;
  switch (item.type) {
    case 'compute': {
      if (isRegion) return lane(item.args[0], 1);
      const args = item.op === 'pack' ? [lane(item.args[which], 0)] : item.args.map((arg) => lane(arg, which));
      // An index has no negative zero to hand on to a float.
      if (item.op === 'convert' && item.args[0].kind === 'index') args[0] = `(${args[0]} + 0)`;
      return compute(item.op, result.kind, args, isActive(item.active, result, which));
    }
    case 'any':
      return lanes(item.vector).join(' | ');
    case 'lane':
      return lane(item.vector, item.lane);
    case 'shuffle':
      return [...lanes(item.a), ...lanes(item.b)][item.pattern[which]];
    case 'load': {
      const active = isActive(item.active, result, which);
      return `check.load_${result.kind}(${access(item.pointer, item.offset, result, which)}, ${active})`;
    }
    case 'argument':
      return `check.${isRegion ? 'argumentRegion' : 'argument'}(${item.slot})`;
    case 'workspace': {
      const offset = item.part?.offset ?? program.workspaceBytes;
      return isRegion ? `check.workspaceRegion(${offset}, ${item.part?.bytes})` : `check.workspace + ${offset}`;
    }
  }
}

function statement(item: Instruction, program: Program): string {
  const block = (body: Block): string => body.map((inner) => statement(inner, program)).join('');
  const eachLane = (ref: Ref, line: (name: string, which: number) => string): string => lanes(ref).map(line).join('');
  switch (item.type) {
    case 'set':
      return eachLane(item.variable, (name, which) => `${name} = ${lane(item.value, which)};\n`);
    case 'store': {
      const { pointer, offset, value } = item;
      return eachLane(
        value,
        (x, which) => `check.store_${value.kind}(${access(pointer, offset, value, which)}, ${x});\n`,
      );
    }
    case 'prefetch':
      return '';
    case 'if':
      return `if (${lane(item.condition, 0)}) {\n${block(item.yes)}} else {\n${block(item.no)}}\n`;
    case 'while':
      return `for (;;) {\n${block(item.head)}if (!${lane(item.condition, 0)}) break;\n${block(item.body)}}\n`;
    case 'call':
      return `p${program.procedures.indexOf(item.procedure)}(${item.args.flatMap(lanes).join(', ')});\n`;
    case 'mark':
      return `check.position = ${lane(item.position, 0)};\n`;
    default:
      return eachLane(item.result, (name, which) => `let ${name} = ${definition(item, which, program)};\n`);
  }
}

/** The body of a function of `check` and `math` that returns `run(task)`. */
export function emitJs(program: Program): string {
  const functions = program.procedures.map(({ parameters, body }, number) => {
    const code = body.map((item) => statement(item, program)).join('');
    return `function p${number}(${parameters.flatMap(lanes).join(', ')}) {\n${code}}\n`;
  });
  return `'use strict';\n${functions.join('')}return p0;`;
}
