/**
 * The steps of an iteration for `L·x = λ·M·x`, where L is the Laplacian of a graph and M holds the weights of its
 * vertices. Each task takes a run of vertices, and leaves its share of any sums in a row of `sums`.
 */

import { indexAt } from '../direct/records.js';
import {
  type Arguments,
  constant,
  type Kernel,
  kernel,
  loop,
  type Pointer,
  type Strided,
  select,
  type Value,
  Vector,
  variable,
} from '../language/index.js';

/** The vertices of one task. It is fixed, so that sums round alike on any number of PEs. */
export const RUN = 8192;
/** The length of a row of `sums`. */
export const MOST_SUMS = 8;
/** The weight of a Jacobi step. */
const DAMPING = 0.7;

/** The int32 lists of a level. `merged` leads to the next coarser one, and `members` back from there. */
export type Lists = 'starts' | 'neighbours' | 'edgeWeights' | 'weights' | 'merged' | 'memberStarts' | 'members';
/**
 * Its float64 vectors. Multigrid improves `y` towards a solution of `L·y = b`, and its last step writes `z`. The
 * eigenvector is `x`, and the direction of search `p`; `lx` and `lp` are their products with L.
 */
export const VECTORS = ['steps', 'b', 'y', 'z', 'x', 'lx', 'p', 'lp'] as const;

export type Level<Array = Strided> = { readonly size: number } & Readonly<
  Record<Lists | (typeof VECTORS)[number] | 'sums', Array>
>;

/** A level, inside a kernel. */
class LevelArgument<Job> {
  readonly #args: Arguments<Job>;
  readonly #read: (job: Job) => Level;
  readonly #task: Value;
  readonly #size: Value;
  readonly #graph: readonly Pointer[];

  constructor(args: Arguments<Job>, task: Value, read: (job: Job) => Level) {
    this.#args = args;
    this.#read = read;
    this.#task = task;
    this.#size = args.index((job) => read(job).size);
    this.#graph = this.lists('starts', 'neighbours', 'edgeWeights');
  }

  lists(...names: Lists[]): Pointer[] {
    return names.map((name) => this.#args.pointer(name, 'int32', (job) => this.#read(job)[name]));
  }

  vectors(...names: ((typeof VECTORS)[number] | 'sums')[]): Vector[] {
    const origin = (name: (typeof names)[number]): Pointer =>
      this.#args.pointer(name, 'float64', (job) => this.#read(job)[name]);
    return names.map((name) => new Vector(origin(name), this.#size));
  }

  eachVertex(body: (v: Value) => void): void {
    loop(this.#task.mul(RUN), this.#task.add(1).mul(RUN).min(this.#size), body);
  }

  /** Visits the task's vertices, each of which gives a term of each of `count` sums. */
  sumVertices(count: number, terms: (v: Value) => Value[]): void {
    const [sums] = this.vectors('sums');
    const totals = Array.from({ length: count }, () => variable(constant('float64', 0)));
    this.eachVertex((v) => terms(v).forEach((term, k) => void totals[k].update((total) => total.add(term))));
    totals.forEach((total, k) => void sums.set(this.#task.mul(MOST_SUMS).add(k), total.value));
  }

  /** The sum over the edges of v of their weights, each times a factor that follows from the neighbour. */
  sumEdges(v: Value, factor: (u: Value) => Value): Value {
    const [[starts, neighbours, edgeWeights], sum] = [this.#graph, variable(constant('float64', 0))];
    loop(indexAt(starts, v), indexAt(starts, v.add(1)), (e) =>
      sum.set(sum.value.addProduct(realAt(edgeWeights, e), factor(indexAt(neighbours, e)))),
    );
    return sum.value;
  }

  /** Element v of `L·x`. */
  product(x: Vector, v: Value): Value {
    const own = x.get(v);
    return this.sumEdges(v, (u) => own.sub(x.get(u)));
  }
}

function realAt(list: Pointer, at: Value): Value {
  return list.at(at).load().to('float64');
}

/** A kernel over the vertices of `job.level`. */
function levelKernel<Job = unknown>(
  name: string,
  body: (level: LevelArgument<Job & { level: Level }>, args: Arguments<Job & { level: Level }>, task: Value) => void,
): Kernel<Job & { level: Level }> {
  return kernel(name, (args, task) => body(new LevelArgument(args, task, (job) => job.level), args, task));
}

/** Sets `steps` to Jacobi's damped `1 / degree`, and clears the vectors that are read before they are written. */
export const prepare: Kernel<{ level: Level }> = levelKernel('Laplacian set-up', (level) => {
  const [steps, ...others] = level.vectors('steps', 'b', 'y', 'z', 'x', 'lx', 'p', 'lp');
  level.eachVertex((v) => {
    const degree = level.sumEdges(v, () => constant('float64', 1));
    steps.set(v, select(degree.gt(0), degree.like(DAMPING).div(degree.max(1)), 0));
    for (const vector of others) vector.set(v, 0);
  });
});

/** A Jacobi step from `y` to `z`. It sums `b·z`. */
export const relax: Kernel<{ level: Level }> = levelKernel('Laplacian relaxation', (level) => {
  const [steps, b, y, z] = level.vectors('steps', 'b', 'y', 'z');
  level.sumVertices(1, (v) => {
    const next = y.get(v).addProduct(steps.get(v), b.get(v).sub(level.product(y, v)));
    z.set(v, next);
    return [next.mul(b.get(v))];
  });
});

/** Sums the residual of the finer level into `b`, and sets `y` to the first Jacobi step from zero. */
export const restrict: Kernel<{ level: Level; fine: Level }> = levelKernel<{ fine: Level }>(
  'Laplacian restriction',
  (level, args, task) => {
    const fine = new LevelArgument(args, task, (job) => job.fine);
    const [[steps, b, y], [fineB, fineY]] = [level.vectors('steps', 'b', 'y'), fine.vectors('b', 'y')];
    const [starts, members] = fine.lists('memberStarts', 'members');
    level.eachVertex((v) => {
      const sum = variable(constant('float64', 0));
      loop(indexAt(starts, v), indexAt(starts, v.add(1)), (k) => {
        const member = indexAt(members, k);
        sum.set(sum.value.add(fineB.get(member).sub(fine.product(fineY, member))));
      });
      b.set(v, sum.value);
      y.set(v, sum.value.mul(steps.get(v)));
    });
  },
);

interface Correction {
  readonly coarse: Strided;
  readonly scale: number;
}

/** Adds to `y` a multiple of a vector of the coarser level. */
export const prolong: Kernel<Correction & { level: Level }> = levelKernel<Correction>(
  'Laplacian prolongation',
  (level, args) => {
    const [[y], [merged]] = [level.vectors('y'), level.lists('merged')];
    const coarse = args.pointer('coarse', 'float64', (job) => job.coarse);
    const scale = args.number('float64', (job) => job.scale);
    level.eachVertex((v) => y.update(v, (old) => old.addProduct(scale, coarse.at(indexAt(merged, v)).load())));
  },
);

/** `p ← z + beta·p`. It sums `1·M·p`, `x·M·p`, `p·M·p`, `x·L·p` and `p·L·p`. */
export const aim: Kernel<{ level: Level; beta: number }> = levelKernel<{ beta: number }>(
  'Laplacian direction',
  (level, args) => {
    const [[z, x, p, lp], [weights]] = [level.vectors('z', 'x', 'p', 'lp'), level.lists('weights')];
    const beta = args.number('float64', (job) => job.beta);
    level.sumVertices(5, (v) => {
      const [direction, image] = [z.get(v).addProduct(beta, p.get(v)), level.product(z, v).addProduct(beta, lp.get(v))];
      p.set(v, direction);
      lp.set(v, image);
      const weighted = direction.mul(realAt(weights, v));
      return [weighted, weighted.mul(x.get(v)), weighted.mul(direction), image.mul(x.get(v)), image.mul(direction)];
    });
  },
);

/** `x ← keep·x + stride·(p − mean)`, whose Rayleigh quotient is `value`. */
export type Step = Readonly<Record<'keep' | 'stride' | 'mean' | 'value', number>>;

/** Takes a step, and sets `b` to the new residual and `y` to the first Jacobi step for it. It sums `b·z`. */
export const advance: Kernel<Step & { level: Level }> = levelKernel<Step>('Laplacian step', (level, args) => {
  const [steps, b, y, z, x, lx, p, lp] = level.vectors(...VECTORS);
  const [weights] = level.lists('weights');
  const [keep, stride, mean, value] = (['keep', 'stride', 'mean', 'value'] as const).map((name) =>
    args.number('float64', (job) => job[name]),
  );
  level.sumVertices(1, (v) => {
    const next = keep.mul(x.get(v)).addProduct(stride, p.get(v).sub(mean));
    const image = keep.mul(lx.get(v)).addProduct(stride, lp.get(v));
    const residual = image.subProduct(value.mul(realAt(weights, v)), next);
    x.set(v, next);
    lx.set(v, image);
    b.set(v, residual);
    y.set(v, residual.mul(steps.get(v)));
    return [residual.mul(z.get(v))];
  });
});
