/** Lowers the IR's pure operations to those that instruction sets implement, and simplifies them on the way. */

import type { Kind, Operation, Ref } from '../language/ir.js';
import { Conditions } from './conditions.js';
import { NEGATE_ADDEND, NEGATE_PRODUCT, type Node } from './graph.js';
import type { GraphBuilder } from './graph-builder.js';
import type { Features } from './instruction-set.js';
import { exponentOf, Integers } from './integers.js';
import { Memory } from './memory.js';
import { mergeLogic } from './truth-tables.js';
import { type Element, GENERAL, INT32, type Type, typeOf } from './types.js';

const ELEMENTS: Readonly<Record<Kind, Element>> = {
  bool: 'int32',
  int32: 'int32',
  index: 'int64',
  pointer: 'int64',
  float32: 'float32',
  float64: 'float64',
};

/** Lanes are put in and taken out within parts of this size. */
const PART_BYTES = 16;

/** The bits of a float's fraction, and the bias of its exponent. */
function formatOf({ laneBytes }: Type): { bits: number; bias: number } {
  return laneBytes === 8 ? { bits: 52, bias: 1023 } : { bits: 23, bias: 127 };
}

export class Lowering {
  readonly integers: Integers;
  readonly conditions: Conditions;
  readonly memory: Memory;
  readonly #graph: GraphBuilder;
  readonly #features: Features;

  constructor(graph: GraphBuilder, features: Features) {
    this.integers = new Integers(graph);
    this.conditions = new Conditions(graph, this.integers, features);
    this.memory = new Memory(graph, features.target.vectorRegisters);
    this.#graph = graph;
    this.#features = features;
  }

  /** Every vector must fit in a register. The usual offender is a full one of a 32-bit type converted to float64. */
  typeOf({ kind, lanes }: Ref): Type {
    const { vectorBytes } = this.#features.target;
    if (lanes * (kind === 'float64' ? 8 : 4) > vectorBytes || (lanes & (lanes - 1)) !== 0) {
      throw new RangeError(`a register of ${vectorBytes} bytes cannot hold ${lanes} lanes of ${kind}`);
    }
    return kind === 'bool' ? this.conditions.typeFor(lanes) : typeOf(ELEMENTS[kind], lanes);
  }

  compute(op: Operation, type: Type, args: Node[]): Node {
    const a = args[0];
    switch (op) {
      case 'copy':
        return a;
      case 'advance':
        return this.integers.add(a, args[1]);
      case 'lt':
      case 'le':
      case 'eq':
      case 'ne':
        return this.conditions.compare(op, a, args[1]);
      case 'select':
        return this.conditions.select(a, args[1], args[2]);
      case 'and':
      case 'or':
      case 'xor':
        return this.#logic(op, a, args[1]);
      case 'shl':
      case 'shr':
        return args[1].immediate === 0 ? a : this.#graph.pure(op, type, [a], args[1].immediate);
      case 'convert':
        return this.#convert(a, type);
      case 'splat':
        return this.#splat(a, type);
      case 'pack':
        if (!type.isMask) return this.#pack(args, type);
        return this.conditions.fromIntegers(this.#pack(args, typeOf('int32', type.lanes)));
      case 'pow2':
      case 'logb':
        return this.#exponent(op, a);
      case 'fma':
        return this.#multiplyAdd(args);
      default:
        return type.isFloat ? this.#floatArithmetic(op, args) : this.#integerArithmetic(op, args);
    }
  }

  lane(vector: Node, lane: number): Node {
    const { element, bytes, laneBytes, isMask } = vector.type;
    if (isMask) return this.lane(this.conditions.toIntegers(vector), lane);
    if (vector.op === 'splat') return vector.args[0];
    const inPart = PART_BYTES / laneBytes;
    if (bytes <= PART_BYTES || lane < inPart) return this.#graph.pure('lane', typeOf(element), [vector], lane);
    const part = this.#graph.pure('part', typeOf(element, inPart), [vector], Math.floor(lane / inPart));
    return this.lane(part, lane % inPart);
  }

  shuffle(a: Node, b: Node, pattern: readonly number[]): Node {
    const { conditions } = this;
    const { lanes, isMask } = a.type;
    if (isMask)
      return conditions.fromIntegers(this.shuffle(conditions.toIntegers(a), conditions.toIntegers(b), pattern));
    if (a !== b && pattern.every((source) => source < lanes)) return this.shuffle(a, a, pattern);
    if (a !== b && pattern.every((source) => source >= lanes)) return this.shuffle(b, b, pattern);
    const sources = a === b ? pattern.map((source) => source % lanes) : pattern;
    return sources.every((source, lane) => source === lane) ? a : this.#features.shuffle(this.#graph, a, b, sources);
  }

  #logic(op: 'and' | 'or' | 'xor', a: Node, b: Node): Node {
    if (a.type.isMask) return this.conditions.logic(op, a, b);
    const isRotation =
      op !== 'and' && a.op === 'shl' && b.op === 'shr' && a.args[0] === b.args[0] && a.immediate + b.immediate === 32;
    if (isRotation && this.#features.hasRichLogic) return this.#graph.pure('rotate', a.type, a.args, a.immediate);
    if (a.type.bank === GENERAL) return this.integers.logic(op, a, b);
    const merged = this.#features.hasRichLogic ? mergeLogic(this.#graph, op, a, b) : undefined;
    return merged ?? this.#graph.pure(op, a.type, [a, b]);
  }

  #convert(a: Node, type: Type): Node {
    const value = a.constant;
    if (value === undefined || (a.type.isFloat && !type.isFloat)) return this.#graph.pure('convert', type, [a]);
    return this.#graph.constant(
      type,
      type === INT32 ? value | 0 : type.element === 'float32' ? Math.fround(value) : value,
    );
  }

  #splat(scalar: Node, type: Type): Node {
    if (type.isMask) return this.conditions.splat(scalar, type);
    if (scalar.op === 'constant') return this.#graph.constant(type, scalar.immediate);
    // The sign goes outside, where a multiply-add takes it in for nothing.
    if (scalar.op === 'neg') return this.#graph.pure('neg', type, [this.#splat(scalar.args[0], type)]);
    return this.memory.loadSplat(type, scalar) ?? this.#graph.pure('splat', type, [scalar]);
  }

  #pack(scalars: Node[], type: Type): Node {
    if (scalars.every(({ op }) => op === 'constant')) {
      return this.#graph.constants(
        type,
        scalars.map(({ immediate }) => immediate),
      );
    }
    if (type.bytes <= PART_BYTES) return this.#graph.pure('pack', type, scalars);
    const half = typeOf(type.element, type.lanes / 2);
    const halves = [scalars.slice(0, half.lanes), scalars.slice(half.lanes)].map((own) => this.#pack(own, half));
    return this.#graph.pure('concat', type, halves);
  }

  /** Adding 2^bits to a whole number leaves it in the low bits, from where a shift takes it to the exponent. */
  #exponent(op: 'pow2' | 'logb', x: Node): Node {
    const graph = this.#graph;
    const { type } = x;
    const { bits, bias } = formatOf(type);
    const biased = graph.constant(type, 2 ** bits + bias);
    if (op === 'pow2') return graph.pure('shl', type, [graph.pure('add', type, [x, biased])], bits);
    const field = graph.pure('or', type, [graph.pure('shr', type, [x], bits), graph.constant(type, 2 ** bits)]);
    return graph.pure('sub', type, [field, biased]);
  }

  #multiplyAdd(args: Node[]): Node {
    const [a, b, c] = args;
    const signs = ((a.op === 'neg') !== (b.op === 'neg') ? NEGATE_PRODUCT : 0) | (c.op === 'neg' ? NEGATE_ADDEND : 0);
    const unsigned = args.map((arg) => (arg.op === 'neg' ? arg.args[0] : arg));
    return this.#graph.pure('fma', a.type, unsigned, signs);
  }

  /** Only rules that change no bit of any result apply. */
  #floatArithmetic(op: Arithmetic, args: Node[]): Node {
    const graph = this.#graph;
    const a = args[0];
    const b = args[1];
    const { type } = a;
    if (op === 'neg' && a.constant !== undefined) return graph.constant(type, -a.constant);
    if (op === 'neg' && a.op === 'neg') return a.args[0];
    if ((op === 'add' || op === 'sub') && b.op === 'neg')
      return graph.pure(op === 'add' ? 'sub' : 'add', type, [a, b.args[0]]);
    if (op === 'add' && a.op === 'neg') return graph.pure('sub', type, [b, a.args[0]]);
    if (op === 'mul' && (a.constant === 1 || b.constant === 1)) return a.constant === 1 ? b : a;
    if (op === 'div' && Math.abs(exponentOf(b.constant) ?? Infinity) < formatOf(type).bias) {
      return this.#floatArithmetic('mul', [a, graph.constant(type, 1 / b.immediate)]);
    }
    return graph.pure(op, type, args);
  }

  #integerArithmetic(op: Arithmetic, args: Node[]): Node {
    const { integers, conditions } = this;
    const a = args[0];
    const b = args[1];
    if (a.type.bank !== GENERAL) {
      return op === 'neg'
        ? this.#graph.pure('sub', a.type, [this.#graph.constant(a.type, 0), a])
        : this.#graph.pure(op, a.type, args);
    }
    switch (op) {
      case 'min':
        return conditions.select(integers.compare('lt', b, a), b, a);
      case 'max':
        return conditions.select(integers.compare('lt', a, b), b, a);
      case 'abs':
        return this.#integerArithmetic('max', [a, integers.neg(a)]);
      case 'neg':
        return integers.neg(a);
      default:
        return integers[op as 'add' | 'sub' | 'mul' | 'div'](a, b);
    }
  }
}

type Arithmetic =
  'add' | 'sub' | 'mul' | 'div' | 'min' | 'max' | 'neg' | 'abs' | 'sqrt' | 'floor' | 'ceil' | 'trunc' | 'nearest';
