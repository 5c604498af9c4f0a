/** A valid call of every tool of `forall`, and of every method of its values. */

import * as cm from 'cmssl';
import { methodsOf } from './calls.js';
import type { Subject } from './trial.js';
import { vector } from './values.js';

const TOOLS = {
  read: () => [vector(), [1], {}],
  scalar: () => [1, 'float32'],
  complex: () => [1, 2],
  variable: () => [1, 'float32'],
  where: () => [true, 1, () => 2],
  when: () => [true, () => {}, () => {}],
  loop: () => [3, () => {}],
  breakIf: () => [true],
};

/** The call is made in the one turn of a loop, and a value that it gives is the result. */
function inside(name, args, body): Subject {
  const call = (given) =>
    cm.forall([4], ([i], tools) => {
      const result = tools.variable({ re: 0, im: 0 });
      tools.loop(1, () => {
        const value = body(given, i.add(1), tools);
        if (value?.dtype) result.set(value);
      });
      return result.value;
    });
  return { name, args, call };
}

export function forallCalls(): Subject[] {
  let [tools, names] = [[], []];
  cm.forall([1], ([i], given) => {
    [tools, names] = [Object.keys(given), methodsOf(i).filter((name) => !/^(valueOf|toJSON|toString)$/.test(name))];
    return i;
  });
  const operand = (name) => ({ astype: 'float32' })[name] ?? 1;
  return [
    ...tools.map((name) => inside(name, TOOLS[name], (args, _, own) => own[name](...args))),
    inside(
      'variable.set',
      () => [2],
      ([x], _, { variable }) => variable(1).set(x),
    ),
    ...names.map((name) =>
      inside(
        `value.${name}`,
        () => [operand(name)],
        (args, i) => i[name](...args),
      ),
    ),
  ];
}
