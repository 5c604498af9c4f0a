/**
 * Random programs for `forall`. Each piece comes in two forms: `record` calls the library's tools, and `run` does the
 * same for one element with JavaScript's own numbers, branches and loops.
 */

import * as cm from 'cmssl';
import { chooser, indicesOf } from '../expressions/naive.ts';

const floorMod = (a, b) => (b === 0 ? 0 : a - b * Math.floor(a / b));
const toInt = (x) => (Number.isNaN(x) ? 0 : Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, x)) | 0);

/** By result: the method, the type of its operands, and what it means. */
const METHODS = {
  int32: [
    ['add', 'int32', (a, b) => (a + b) | 0],
    ['sub', 'int32', (a, b) => (a - b) | 0],
    ['mul', 'int32', Math.imul],
    ['xor', 'int32', (a, b) => a ^ b],
    ['mod', 'int32', floorMod],
    ['minimum', 'int32', Math.min],
  ],
  float64: [
    ['add', 'float64', (a, b) => a + b],
    ['sub', 'float64', (a, b) => a - b],
    ['mul', 'float64', (a, b) => a * b],
    ['div', 'float64', (a, b) => a / b],
  ],
  bool: [
    ['lt', 'float64', (a, b) => a < b],
    ['ge', 'int32', (a, b) => a >= b],
    ['or', 'bool', (a, b) => a || b],
    ['xor', 'bool', (a, b) => a !== b],
  ],
};
const TYPES = Object.keys(METHODS);
const CASTS = { int32: ['float64', toInt], float64: ['int32', Number], bool: ['int32', (x) => x !== 0] };

/** A program for arrays of the given rank: `fn` for `forall`, and `at` for one element. */
export function randomProgram(seed, rank) {
  const { integer, pick, uniform } = chooser(seed);
  const number = (type) => (type === 'bool' ? uniform() < 0.5 : type === 'int32' ? integer(-9, 40) : uniform() * 8 - 4);
  let names = 0;

  const tables = TYPES.map((dtype) => {
    const shape = Array.from({ length: integer(1, 2) }, () => pick([1, 5, 23, 40]));
    const values = indicesOf(shape).map(() => number(dtype));
    const plain = cm.array(values, { dtype }).reshape(...shape);
    const isReversed = uniform() < 0.3;
    const array = isReversed ? plain.slice(...shape.map(() => '::-1')) : plain;
    return { dtype, shape, array, values: isReversed ? values.reverse() : values };
  });

  const named = (name) => ({ record: (s) => s[name], run: (s) => s[name] });

  function constant(type, value = number(type)) {
    return { record: (s) => s.tools.scalar(value, type), run: () => value };
  }

  function neighbour(axis) {
    const by = integer(-3, 3);
    return { record: (s) => s[axis].add(by), run: (s) => s[axis] + by };
  }

  function read(type, scope, depth) {
    const { shape, array, values } = tables.find(({ dtype }) => dtype === type);
    const indices = shape.map((_, k) =>
      uniform() < 0.6 ? neighbour(Math.max(0, rank - shape.length + k)) : value('int32', scope, depth - 1),
    );
    const outside = pick(['clamp', 'wrap', number(type)]);
    const confine = (i, n) => (outside === 'wrap' ? floorMod(i, n) : Math.max(0, Math.min(i, n - 1)));
    const run = (s) => {
      const at = indices.map((i) => i.run(s));
      const isFilled = typeof outside !== 'string';
      if (isFilled && at.some((i, k) => i < 0 || i >= shape[k])) return outside;
      return values[at.reduce((place, i, k) => place * shape[k] + confine(i, shape[k]), 0)];
    };
    return {
      record: (s) =>
        s.tools.read(
          array,
          indices.map((i) => i.record(s)),
          { outside },
        ),
      run,
    };
  }

  function value(type, scope, depth) {
    const kinds = depth > 0 ? ['method', 'method', 'read', 'cast', 'where', 'leaf'] : ['leaf'];
    const kind = pick(kinds);
    const operand = (of) => value(of, scope, depth - 1);
    if (kind === 'read') return read(type, scope, depth);
    if (kind === 'method') {
      const [name, from, meaning] = pick(METHODS[type]);
      const [a, b] = [operand(from), operand(from)];
      return { record: (s) => a.record(s)[name](b.record(s)), run: (s) => meaning(a.run(s), b.run(s)) };
    }
    if (kind === 'cast') {
      const [from, meaning] = CASTS[type];
      const a = operand(from);
      return { record: (s) => a.record(s).astype(type), run: (s) => meaning(a.run(s)) };
    }
    if (kind === 'where') {
      const [condition, ...sides] = [test(scope), operand(type), operand(type)];
      const isLazy = uniform() < 0.5;
      const side = (s) => (x) => (isLazy ? () => x.record(s) : x.record(s));
      return {
        record: (s) => s.tools.where(condition.record(s), ...sides.map(side(s))),
        run: (s) => sides[condition.run(s) ? 0 : 1].run(s),
      };
    }
    const known = scope.filter((item) => item.type === type);
    return known.length > 0 && uniform() < 0.8 ? pick(known).piece : constant(type);
  }

  /** A condition on which neighbouring elements tend to disagree. */
  function test(scope) {
    const [a, b, modulus] = [value('int32', scope, 1), named(rank - 1), integer(2, 5)];
    return {
      record: (s) => a.record(s).add(b.record(s)).mod(modulus).eq(0),
      run: (s) => floorMod((a.run(s) + b.run(s)) | 0, modulus) === 0,
    };
  }

  function declare(scope, type) {
    const [name, initial] = [`v${names++}`, value(type, scope, 1)];
    scope.push({ type, name, piece: { record: (s) => s[name].value, run: (s) => s[name] } });
    return {
      record: (s) => void Object.assign(s, { [name]: s.tools.variable(initial.record(s)) }),
      run: (s) => void Object.assign(s, { [name]: initial.run(s) }),
    };
  }

  function loop(scope, depth) {
    const [counter, turns] = [`k${names++}`, `n${names++}`];
    const [limit, most] = [uniform() < 0.5 ? constant('int32') : value('int32', scope, 1), integer(0, 5)];
    const body = block([...scope, { type: 'int32', piece: named(counter) }], depth - 1, true);
    scope.push({ type: 'int32', piece: named(turns) });
    return {
      record(s) {
        s[turns] = s.tools.loop(limit.record(s).minimum(most), (k) => body.record(Object.assign(s, { [counter]: k })));
      },
      run(s) {
        const cap = Math.min(limit.run(s), most);
        for (s[counter] = 0; s[counter] < cap; s[counter]++) if (body.run(s)) break;
        s[turns] = s[counter];
      },
    };
  }

  /** Its `run` says whether it broke out of a loop. */
  function statement(scope, depth, isInLoop) {
    const kinds = [
      'set',
      'set',
      'declare',
      ...(depth > 0 ? ['when', 'loop', 'loop'] : []),
      ...(isInLoop ? ['break'] : []),
    ];
    const kind = pick(kinds);
    if (kind === 'declare') return declare(scope, pick(TYPES));
    if (kind === 'loop') return loop(scope, depth);
    if (kind === 'set') {
      const { name, type } = pick(scope.filter((item) => item.name));
      const next = value(type, scope, 2);
      return { record: (s) => s[name].set(next.record(s)), run: (s) => void Object.assign(s, { [name]: next.run(s) }) };
    }
    const condition = test(scope);
    if (kind === 'break') return { record: (s) => s.tools.breakIf(condition.record(s)), run: condition.run };
    const sides = [0, 1].map(() => block([...scope], depth - 1, isInLoop));
    return {
      record: (s) => s.tools.when(condition.record(s), ...sides.map((side) => () => side.record(s))),
      run: (s) => sides[condition.run(s) ? 0 : 1].run(s),
    };
  }

  function block(scope, depth, isInLoop) {
    const statements = Array.from({ length: integer(1, 3) }, () => statement(scope, depth, isInLoop));
    return {
      record(s) {
        for (const { record } of statements) record(s);
      },
      run: (s) => statements.some(({ run }) => run(s)),
    };
  }

  const scope = Array.from({ length: rank }, (_, axis) => ({ type: 'int32', piece: named(axis) }));
  const steps = [declare(scope, 'int32'), declare(scope, pick(TYPES)), block(scope, integer(0, 2), false)];
  // Some variables are left out, since one that is dead after its loop is treated specially.
  const shown = scope.slice(rank).filter((_, k) => k === 0 || uniform() < 0.7);
  return {
    fn(indices, tools) {
      const s = { ...indices, tools };
      for (const { record } of steps) record(s);
      return shown.reduce((sum, { piece }) => sum.mul(3).add(piece.record(s)), tools.scalar(0));
    },
    at(index) {
      const s = { ...index };
      for (const { run } of steps) run(s);
      return shown.reduce((sum, { piece }) => sum * 3 + Number(piece.run(s)), 0);
    },
  };
}
