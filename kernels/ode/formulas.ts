/** A Runge-Kutta step for one component of a state, and the measures by which steps are controlled. */

import type { Value } from '../language/index.js';
import { errorWeights, type Pair } from './pairs.js';

/** No finite measure exceeds this, so that infinity can stand for NaN and infinity alone. */
export const HUGE = 1e30;

/** One component, or several side by side, during a step. */
export interface Component {
  readonly pair: Pair;
  readonly y: Value;
  readonly rtol: Value;
  /** These are read only where they are needed. */
  slope(stage: number): Value;
  atol(): Value;
}

/** Each multiply-add waits for the one before, so a sum of more terms than this is made in two halves. */
const LONGEST_CHAIN = 3;

function weightedSum(weights: readonly number[], { slope }: Component): Value {
  const chain = ([first, ...rest]: readonly number[]): Value =>
    rest.reduce((sum, k) => sum.addProduct(slope(k), weights[k]), slope(first).mul(weights[first]));
  const stages = [...weights.keys()].filter((k) => weights[k] !== 0);
  if (stages.length <= LONGEST_CHAIN) return chain(stages);
  const half = stages.length >> 1;
  return chain(stages.slice(0, half)).add(chain(stages.slice(half)));
}

/** The state at a stage of a step of `h`. That of the stage after the last is the step's result. */
export function stateAt(stage: number, component: Component, h: Value): Value {
  const { y, pair } = component;
  return stage === 0 ? y : y.addProduct(h, weightedSum(pair.weights[stage], component));
}

/** |x| in units of the tolerance for a component of the given size. It is infinite unless `witness` is finite. */
function measure(x: Value, size: Value, { atol, rtol }: Component, witness: Value): Value {
  const tolerance = atol()
    .max(size.type === 'float32' ? 1e-37 : 1e-307)
    .addProduct(rtol, size);
  return size.like(Infinity).min(x.abs().div(tolerance).min(HUGE).addProduct(witness, 0));
}

/** The measures of the state and its slope, from which the first step is chosen. */
export function startingMeasures(component: Component): Value[] {
  return [component.y, component.slope(0)].map((x) => measure(x, component.y.abs(), component, x.abs()));
}

/** The measure of the error of the step that led to `next`. `scale` stands in for the size of the component. */
export function errorMeasure(component: Component, h: Value, next: Value, scale?: Value): Value {
  const size = next.abs().max(component.y.abs());
  return measure(weightedSum(errorWeights(component.pair), component).mul(h), scale ?? size, component, size);
}
