import { DTYPES } from '#dist/kernels/dtype.js';
import {
  constant,
  fromLanes,
  index,
  loop,
  loopDown,
  mark,
  procedure,
  repeatWhile,
  scratch,
  select,
  shuffle,
  variable,
  when,
} from '#dist/kernels/language/index.js';
import { buffer, compiled, contents, seeded } from '../../support/kernels.js';

const FLOATS = ['float32', 'float64'];
const STORED = ['bool', 'int32', ...FLOATS];
const NUMBERS = ['int32', 'index', ...FLOATS];
const ALL = ['index', ...STORED];

const FLOAT_EDGES = [0, -0, 0.5, -0.5, 1.5, -2.5, 2 ** 31, -(2 ** 31), 2 ** 23 + 1, 2 ** 52 + 1, 1e21, 1e-45, 5e-324];
const EDGES = {
  bool: [0, 1],
  int32: [0, 1, -1, 2 ** 31 - 1, -(2 ** 31), 2 ** 24 + 1],
  index: [0, -0, 1, -1],
  float32: [...FLOAT_EDGES, 3.4e38, Infinity, -Infinity, NaN],
  float64: [...FLOAT_EDGES, Number.MAX_VALUE, Infinity, -Infinity, NaN],
};
const INPUTS = 128;
const OUTPUTS = 8192;

function draw(random, type) {
  if (type === 'bool' || random.below(4) === 0) return random.pick(EDGES[type]);
  if (type === 'index') return random.below(41) - 20;
  const number = (2 * random.uniform() - 1) * 2 ** random.below(type === 'int32' ? 32 : 10);
  return type === 'int32' ? Math.trunc(number) : number;
}

/** Whole numbers from −128 to 127, whose products are exact whether fused or not. */
const small = (value) => value.to('int32').and(255).sub(128).to(value.type);

/** Each recipe lists its types, and makes a value from `x()`, which draws operands of that type. */
function recipes(random) {
  const primitives = (types, arity, ...ops) =>
    ops.map((op) => [op, types, ({ x }) => x().apply(op, ...Array.from({ length: arity - 1 }, () => x()))]);
  const choose = procedure((to, { flag, pair }, count) => to.store(select(flag, ...pair), count));
  return [
    ...primitives(NUMBERS, 2, 'add', 'sub', 'mul', 'min', 'max'),
    ...primitives(ALL, 2, 'lt', 'le', 'eq', 'ne'),
    ...primitives(['index', ...FLOATS], 2, 'div'),
    ...primitives(NUMBERS, 1, 'neg', 'abs'),
    ...primitives(FLOATS, 1, 'sqrt', 'floor', 'ceil', 'trunc', 'nearest'),
    ...primitives(['bool', 'int32'], 2, 'and', 'or', 'xor'),
    ['not', ['bool', 'int32'], ({ x }) => x().not()],
    ['shl', ['int32'], ({ x }) => x().shift(random.below(32))],
    ['shr', ['int32'], ({ x }) => x().shift(-1 - random.below(31))],
    ['fma', FLOATS, ({ x }) => small(x()).addProduct(small(x()), small(x()))],
    ['pow2', FLOATS, ({ x }) => small(x()).max(-126).apply('pow2')],
    ['logb', FLOATS, ({ x, type }) => constant(type, 1e-37).max(x().abs()).min(1e38).apply('logb')],
    ...ALL.map((to) => [`to ${to}`, ALL, ({ x, fits }) => (fits(to) ? x().to(to) : x())]),
    ['through int32', FLOATS, ({ x, type }) => constant(type, -9).max(x()).min(9).truncate().to(type)],
    ['through float32', NUMBERS, ({ x, type }) => x().to('float32').to(type)],
    ['select', ALL, ({ x }) => select(x('bool'), x(), x())],
    ['constant', ALL, ({ x, type }) => select(x('bool'), x(), draw(random, type))],
    ['splat', STORED, ({ x, type, lanes }) => x(type, 1).spread(lanes)],
    ['pack', STORED, ({ x, type, lanes }) => fromLanes(lanes, () => x(type, 1))],
    ['lane', STORED, ({ x, lanes }) => x().lane(random.below(lanes))],
    ['shuffle', STORED, ({ x, lanes }) => shuffle(x(), x(), () => random.below(2 * lanes))],
    ['any', ['bool'], ({ x }) => x().any()],
    [
      'procedure',
      STORED,
      ({ x, type, lanes }) => {
        const result = scratch(type, lanes + 1).at(1);
        choose(result, { flag: x('bool'), pair: [x(), x()] }, lanes);
        return result.load(lanes);
      },
    ],
  ];
}

/** Applies every recipe to every type that has so many lanes, in a random order, inside random control flow. */
function generate(seed, lanes, target, pointers, log) {
  const random = seeded(seed);
  const fits = (type) => lanes === 1 || (type !== 'index' && lanes * DTYPES[type].bytes <= target.vectorBytes);
  const steps = random.shuffled(
    recipes(random).flatMap(([name, types, make]) => types.filter(fits).map((type) => ({ name, type, make }))),
  );
  let pool = [];

  function fresh(type, count) {
    if (type === 'index') return fresh('int32', 1).and(31).sub(16).to('index');
    const middle = pointers[`${type} in`].at(pointers.half);
    return middle.at(random.below(32) - 16).load(count, random.pick([1, 1, 1, 0, 2, -1]));
  }

  function operand(type, count) {
    const known = pool.filter((value) => value.type === type && value.lanes === count);
    return known.length > 0 && random.below(2) ? random.pick(known) : fresh(type, count);
  }

  function record(name, value) {
    const type = value.type === 'index' ? 'int32' : value.type;
    const stride = random.pick([1, 1, 1, 2]);
    pointers[`${type} out`].at(log[type].length).store(value, value.lanes, stride);
    log[type].push(...new Array(value.lanes * stride).fill(`${name} × ${value.lanes}`));
    // Indices are as wide as addresses, so the back ends agree only on those that are small.
    pool.push(value.type === 'index' ? value.min(999).max(-999) : value);
  }

  /** A variable carries one value out of the construct; the others made inside it end with it. */
  function nest(depth) {
    const type = random.pick(STORED.filter(fits));
    const carried = variable(operand(type, lanes));
    const body = (i) => {
      const outer = [...pool];
      pool.push(carried.value, ...(i ? [i] : []));
      if (i) mark(i);
      sequence(depth + 1, 5);
      carried.update((old) => (type === 'bool' ? old.xor(operand(type, lanes)) : operand(type, lanes).sub(old)));
      pool = outer;
    };
    const trips = () => operand('index', 1).abs().min(3);
    const countDown = (left) =>
      repeatWhile(
        () => left.value.gt(0),
        () => {
          left.update((count) => count.sub(1));
          body(left.value);
        },
      );
    const [name, construct] = random.pick([
      ['when', () => when(operand('bool', 1), body, body)],
      ['loop', () => loop(-1, trips(), body, 1 + random.below(2))],
      ['loopDown', () => loopDown(index(0), trips(), body)],
      ['repeatWhile', () => countDown(variable(trips()))],
    ]);
    construct();
    record(`${name} ${type}`, carried.value);
  }

  function sequence(depth, count) {
    for (let done = 0; done < count && steps.length > 0; done++) {
      if (depth < 2 && random.below(12) === 0) nest(depth);
      const step = steps.pop();
      if (!step) return;
      const { name, type, make } = step;
      record(`${name} ${type}`, make({ x: (own = type, count = lanes) => operand(own, count), type, lanes, fits }));
    }
  }

  pointers['float64 in'].at(10 * INPUTS).prefetch();
  sequence(0, Infinity);
}

/** Runs the kernel of a seed on several sets of inputs, and lists every number that it stores, with its origin. */
export function runRandomKernel(backend, { seed, lanes, target, runs = 4 }) {
  const random = seeded(-seed - 2);
  const makeJob = () => {
    const arrays = STORED.flatMap((type) => {
      const inputs = Array.from({ length: INPUTS }, () => draw(random, type));
      return [
        [`${type} in`, buffer(type, inputs)],
        [`${type} out`, buffer(type, OUTPUTS)],
      ];
    });
    return { half: INPUTS / 2, ...Object.fromEntries(arrays) };
  };
  const jobs = Array.from({ length: runs }, makeJob);
  const log = Object.fromEntries(STORED.map((type) => [type, []]));
  const run = compiled(backend, jobs[0], (pointers) => generate(seed, lanes, target, pointers, log), target);
  return jobs.flatMap((job) => {
    run(job);
    // One place past the last is kept, to catch a store that is too wide.
    return STORED.flatMap((type) =>
      contents(job[`${type} out`])
        .slice(0, log[type].length + 1)
        .map((value, at) => ({ origin: log[type][at], value })),
    );
  });
}
