/** One element of an expression, as an expression of rank 0 that reads only what the element needs. */

import { offsetOf } from '../arrays/geometry.js';
import { action, keep, load, type Node, scalar } from './node.js';

/** A node, and an index within its own shape. */
type Element = readonly [x: Node, index: number[]];

/** The element of an operand that broadcasts to the given one. */
export function ownIndex({ shape }: Node, element: readonly number[]): number[] {
  return shape.map((extent, axis) => (extent === 1 ? 0 : element[axis + element.length - shape.length]));
}

/** Where an element of a shift comes from: its operand, or its boundary. */
export function shiftedElement({ shape, data, args }: Node & { op: 'shift' }, index: number[]): Element {
  const [extent, moved] = [shape.at(data.axis) as number, (index.at(data.axis) as number) + data.count];
  if (args.length > 1 && (moved < 0 || moved >= extent)) return [args[1], ownIndex(args[1], index)];
  return [args[0], index.with(data.axis, (moved + extent) % extent)];
}

function operandsOf([x, index]: Element): Element[] {
  return x.op === 'shift' ? [shiftedElement(x, index)] : x.args.map((arg) => [arg, ownIndex(arg, index)]);
}

/** Gives the element of a distributed array. */
type Fetch = (x: Node & { op: 'distributed' }, index: number[]) => Node;

function rebuild([x, index]: Element, operands: Node[], fetch?: Fetch): Node {
  switch (x.op) {
    case 'load':
    case 'keep':
      return (x.op === 'load' ? load : keep)(x.data.with([], [], offsetOf(index, x.data.strides)));
    case 'distributed':
      return fetch?.(x, index) ?? x;
    case 'position':
      return scalar(x.dtype, offsetOf(index, x.data.strides));
    case 'scalar':
      return x;
    case 'shift':
      return operands[0];
    default:
      return action(x.op, x.dtype, operands);
  }
}

/** It uses no recursion, since a live formula may be a chain of any length. */
export function elementOf(root: Node, index: number[], fetch?: Fetch): Node {
  const rebuilt = new Map<Node, Map<string, Node>>();
  const find = ([x, at]: Element): Node | undefined => rebuilt.get(x)?.get(at.join());
  for (const stack: Element[] = [[root, index]]; stack.length > 0; ) {
    const element = stack[stack.length - 1];
    const operands = operandsOf(element);
    const waiting = operands.filter((operand) => !find(operand));
    stack.push(...waiting);
    if (waiting.length > 0 || find(stack.pop() as Element)) continue;
    const [x, at] = element;
    const node = rebuild(element, operands.map(find) as Node[], fetch);
    rebuilt.set(x, (rebuilt.get(x) ?? new Map()).set(at.join(), node));
  }
  return find([root, index]) as Node;
}
