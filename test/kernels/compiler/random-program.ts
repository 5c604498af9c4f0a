/**
 * Random kernels that are hard on an optimiser and a register allocator: many live values and variables, deep nests of
 * branches and loops, calls with many arguments, recursion, and loads and stores that overlap.
 */

import { DTYPES } from '#dist/kernels/dtype.js';
import {
  constant,
  fromLanes,
  index,
  loop,
  loopDown,
  procedure,
  repeatWhile,
  scratch,
  select,
  shuffle,
  variable,
  when,
} from '#dist/kernels/language/index.js';
import { buffer, compiled, contents, seeded } from '../../support/kernels.js';

const STORED = ['bool', 'int32', 'float32', 'float64'];
/** Addresses stay within this many elements of the middle of an array. */
const REACH = 1024;
const LOG = 4096;

/** What a block can see. Nothing in it is NaN or infinite, so every fault changes a number. */
class Scope {
  constructor(shared, values = [], variables = [], counters = []) {
    Object.assign(this, { shared, random: shared.random, values, variables, counters });
  }

  inner(...counters) {
    return new Scope(this.shared, [...this.values], [...this.variables], [...this.counters, ...counters]);
  }

  /** A small index, from −8 to 8. */
  small() {
    const { random } = this;
    if (random.below(4) === 0) return index(random.below(9) - 4);
    return this.counters.length > 0 && random.below(2)
      ? random.pick(this.counters)
      : this.value('index', 1).min(4).max(-4);
  }

  place(type) {
    const { random } = this;
    let pointer = this.shared.arrays[type];
    for (let terms = random.below(4); terms > 0; terms--) {
      const [a, b] = [this.small(), this.small()];
      pointer = pointer.at(
        random.pick([a, a.mul(b), a.sub(b), a.add(1).mul(b), a.mul(8), a.neg(), index(random.below(9))]),
      );
    }
    return pointer;
  }

  value(type, lanes) {
    const { random } = this;
    const fits = (value) => value.type === type && value.lanes === lanes;
    const known = [...this.values.filter(fits), ...this.variables.filter(({ model }) => fits(model))];
    if (known.length > 0 && random.below(6) > 0) {
      const item = random.pick(known);
      return item.cell ? item.cell.value : item;
    }
    if (random.below(3) === 0) return constant(type, random.below(type === 'bool' ? 2 : 7)).spread(lanes);
    if (type === 'index') return this.shared.arrays.int32.at(random.below(64)).load().and(15).sub(6).to('index');
    return this.place(type).load(lanes, random.pick([1, 1, 1, 1, 0, 2]));
  }

  compute(type, lanes) {
    const { random } = this;
    const x = (own = type) => this.value(own, lanes);
    const number = () =>
      random.pick(this.shared.shapes.filter((shape) => shape[0] !== 'bool' && shape[1] === lanes))[0];
    const compare = (own = number()) => x(own)[random.pick(['lt', 'le', 'eq', 'ne'])](x(own));
    // Products of these are exact, whether fused or not.
    const whole = () => x().min(99).max(-99).round();
    const ways = {
      bool: [compare, compare, () => x().not(), () => x()[random.pick(['and', 'or', 'xor'])](x())],
      index: [
        () => x().div(random.pick([2, 8, 3, x()])),
        () => x().add(3).mul(4).sub(x()),
        () => x().abs(),
        () => this.small(),
      ],
      int32: [
        () => x().shift(7).or(x().shift(-25)),
        () => x().xor(x()),
        (inputs = [x(), x(), x()]) => {
          const logic = (depth) => {
            const value =
              depth === 0 ? random.pick(inputs) : logic(depth - 1)[random.pick(['and', 'or', 'xor'])](logic(depth - 1));
            return random.below(4) === 0 ? value.not() : value;
          };
          return logic(1 + random.below(3));
        },
        () => x('bool').to(type),
        (a = x()) => a.shift(5).or(a.shift(-27)),
      ],
      float: [
        () => whole().subProduct(whole(), whole()),
        () => whole().neg().addProduct(whole(), whole()),
        () => x().div(4),
        () => x(number()).to(type),
        () => x().add(x().neg()),
      ],
    };
    const common = [() => select(x('bool'), x(), x())];
    if (type !== 'bool')
      common.push(...['add', 'sub', 'sub', 'mul', 'max'].map((op) => () => x()[op](x())), () =>
        select(compare(), x(), x()),
      );
    if (lanes > 1) {
      common.push(() => shuffle(x(), x(), () => random.below(2 * lanes)));
      common.push(() => this.value(type, 1).spread(lanes));
      if (random.below(4) === 0) common.push(() => fromLanes(lanes, () => this.value(type, 1)));
    } else if (type !== 'index') {
      const [, wide] = random.pick(this.shared.shapes.filter((shape) => shape[0] === type));
      common.push(() =>
        type === 'bool' ? this.value(type, wide).any() : this.value(type, wide).lane(random.below(wide)),
      );
    }
    const value = random.pick([...(ways[type] ?? ways.float), ...common])();
    if (type === 'index') return value.min(999).max(-999);
    return type.startsWith('float') ? value.min(1e6).max(-1e6) : value;
  }

  /** Adds a value to its own place in the log, so that every round of a loop shows. */
  record(value) {
    const type = value.type.startsWith('float') ? value.type : 'int32';
    const place = this.shared.logs[type].at((this.shared.logged++ * 16) % LOG);
    place.store(place.load(value.lanes).add(value.to(type)), value.lanes);
  }

  block(depth, length) {
    const { random, shared } = this;
    for (let k = 0; k < length && shared.budget-- > 0; k++) {
      const [type, lanes] = random.pick(shared.shapes);
      const kind = random.below(20);
      if (kind < 8) this.values.push(this.compute(type, lanes));
      else if (kind < 10) this.declare(type, lanes);
      else if (kind < 14 && this.variables.length > 0) this.assign();
      else if (kind < 16 && type !== 'index')
        this.place(type).store(this.value(type, lanes), lanes, 1, random.below(4) === 0);
      else if (kind < 17) this.record(this.value(type, lanes));
      else if (depth > 0) this.nest(depth - 1);
    }
  }

  declare(type, lanes) {
    const model = this.compute(type, lanes);
    this.variables.push({ model, cell: variable(model) });
  }

  /** Some assignments exchange two variables, which makes cycles of moves. */
  assign() {
    const { model, cell } = this.random.pick(this.variables);
    const alike = this.variables.filter(
      (other) => other.model.type === model.type && other.model.lanes === model.lanes,
    );
    const [other, old] = [this.random.pick(alike).cell, cell.value];
    if (this.random.below(3) > 0) cell.set(this.compute(model.type, model.lanes));
    else {
      cell.set(other.value);
      other.set(old);
    }
  }

  nest(depth) {
    const { random } = this;
    const body = (...counters) => this.inner(...counters).block(depth, random.below(12));
    const trips = () => this.small().abs().min(3);
    random.pick([
      () => when(this.compute('bool', 1), body, body),
      () => when(this.value('bool', 1), body),
      () => loop(this.small().min(0).max(-1), trips(), body, random.pick([1, 2, trips().max(1)])),
      () => loopDown(0, trips(), body),
      () => {
        const [left, place] = [variable(trips()), variable(this.small())];
        const step = trips().min(1).neg();
        let seen = index(0);
        repeatWhile(
          () => {
            seen = left.value.sub(1);
            return seen.ge(0);
          },
          () => {
            const before = place.value;
            place.set(before.add(step));
            left.set(seen);
            body(before, place.value, seen);
          },
        );
      },
      () => this.call(depth),
    ])();
  }

  call(depth) {
    const { random, shared } = this;
    const args = Array.from({ length: random.below(30) }, () => this.value(...random.pick(shared.shapes)));
    const callee = procedure((arrays, logs, level, given) => {
      const outer = { arrays: shared.arrays, logs: shared.logs };
      Object.assign(shared, { arrays, logs });
      const scope = new Scope(shared, [...given]);
      const kept = scratch('int32', 1);
      kept.store(level);
      scope.block(Math.min(depth, 1), 8);
      scope.record(kept.load());
      const next = given.map(({ type, lanes }) => scope.value(type, lanes));
      when(level.gt(0), () => callee(arrays, logs, level.sub(1), next));
      for (const value of given.slice(0, 6)) scope.record(value);
      Object.assign(shared, outer);
    });
    callee(shared.arrays, shared.logs, this.small().min(1), args);
  }
}

/** Runs the kernel of a seed, and gives all that it has written. */
export function runRandomProgram(backend, seed, target) {
  const random = seeded(seed);
  const draw = (type) =>
    type === 'bool' ? random.below(2) : type === 'int32' ? random.below(41) - 20 : 20 * random.uniform() - 10;
  const job = Object.fromEntries(
    STORED.flatMap((type) => [
      [
        type,
        buffer(
          type,
          Array.from({ length: 2 * REACH }, () => draw(type)),
        ),
      ],
      [`${type} log`, buffer(type, LOG + 16)],
    ]),
  );
  const widest = target.vectorBytes / random.pick([4, 8, 8, 16]);
  const all = [
    ['index', 1],
    ...STORED.flatMap((type) => [
      [type, 1],
      ...(widest * DTYPES[type].bytes <= target.vectorBytes ? [[type, widest]] : []),
    ]),
  ];
  // One type comes far more often than the others, so that its bank overflows.
  const shapes = [...all, ...new Array(random.below(16)).fill(random.pick(all))];

  const generate = (pointers) => {
    const byType = (pointer) => Object.fromEntries(STORED.map((type) => [type, pointer(type)]));
    const arrays = byType((type) => pointers[type].at(REACH));
    const scope = new Scope({
      random,
      shapes,
      arrays,
      logs: byType((type) => pointers[`${type} log`]),
      logged: 0,
      budget: 150,
    });
    for (let k = random.below(60); k > 0; k--) scope.declare(...random.pick(shapes));
    scope.block(5, 40);
    for (const value of [...scope.values, ...scope.variables.map(({ cell }) => cell.value)]) scope.record(value);
  };
  compiled(backend, job, generate, target)(job);
  const written = Object.values(job).flatMap(contents);
  for (const view of Object.values(job)) view.storage.dispose();
  return written;
}
