import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { tuning } from '#dist/runtime/tuning.js';
import { failure, program } from '../../support/index.js';

beforeEach(() => void cm.configure({ backend: 'wasm' }));

const stale = (body) => failure('STALE', body);

function chooser(seed) {
  let state = seed;
  return (count) => {
    state = (state * 48271) % 2147483647;
    return state % count;
  };
}

describe('an expression whose array was written', () => {
  test.each([0, 1, 9])('is refused by everything that uses its value, at safety %d', (level) => {
    cm.setSafety(level);
    const [a, out] = [cm.array([1, 2, 3]), cm.zeros([3])];
    const [x, mask] = [a.mul(2), a.gt(1)];
    a.slice(2).assign(0);
    const uses = [
      () => x.evaluate(),
      () => x.get(0),
      () => x.toArray(),
      () => x.toTypedArray(),
      () => String(x),
      () => JSON.stringify(x),
      () => [...x],
      () => x.add(1).toArray(),
      () => cm.where(mask, 1, 0).toArray(),
      () => out.eoshift(1, 0, x).toArray(),
      () => out.assign(x),
      () => out.assign(1, { where: mask }),
      () => cm.array(x),
      () => cm.full([3], x),
      () => cm.sum(x),
      () => cm.sum(a, { where: mask }),
      () => cm.solve(cm.eye(3), x),
      () => cm.sort(x),
      () => cm.scatter(out, [0, 1, 2], x),
      () => cm.sparse({ shape: [3, 3], offsets: [0], diagonals: [x] }),
      () => cm.forall([3], ([i], { read }) => read(x, [i])),
    ];
    for (const use of uses) expect(stale(use).message).toMatch(/evaluate\(\).*live\(\)/);
    expect(out.toArray()).toEqual([0, 0, 0]);
  });

  test('is stale even if its operation changes nothing', () => {
    const a = cm.array([1]);
    const same = [a.astype('float64'), a.pow(1), a.cshift(1)];
    a.assign(2);
    for (const x of same) stale(() => x.toArray());
  });

  test('is stale only in the parts that were built before the write', () => {
    const [a, b] = [cm.array([1]), cm.array([10])];
    const older = a.mul(2);
    b.assign(20);
    expect(older.add(b).toArray()).toEqual([22]);
  });

  test('stays fresh after a call that is refused', () => {
    const a = cm.array([1, 2]);
    const x = a.mul(2);
    failure('SHAPE', () => a.assign([1, 2, 3]));
    failure('SHAPE', () => cm.stencil([1, 2], [1], { out: a, where: [true, false, true] }));
    failure('INDEX', () => cm.scatter(a, [5], 1));
    expect(x.toArray()).toEqual([2, 4]);
  });

  test('may be an argument of the call that writes', () => {
    const a = cm.array([1, 2, 3]);
    cm.stencil(a.mul(2), [1], { out: a, where: a.gt(1), add: a.neg() });
    cm.gather(a.add(1), a.sub(1), { out: a });
    expect(a.toArray()).toEqual([2, 3, 4]);
  });

  test('is stale if a solver lent the array, and has taken it back', () => {
    const kept = { operator: [], monitor: [], requests: [], slope: [] };
    const keep = (list, x) => {
      if (list.length > 0) stale(() => list.at(-1).toArray());
      list.push(x.mul([1, 2, 3]));
      return list.at(-1);
    };
    const monitor = ({ x }) => void (x && keep(kept.monitor, x));
    cm.solveIterative((x) => keep(kept.operator, x), [1, 1, 1], { method: 'cg', monitor, checkEvery: 1 });
    for (const { x, out } of cm.iterativeRequests([1, 1, 1])) out.assign(keep(kept.requests, x));
    cm.solveOde((_, y) => keep(kept.slope, y), [0, 0.1], [1, 1, 1]);
    for (const list of Object.values(kept)) expect(list.length).toBeGreaterThan(1);
  });
});

describe('a write to other elements', () => {
  test('leaves the halves of a red-black sweep, and the blocks of a matrix, fresh', () => {
    const a = cm.arange(16).reshape(4, 4);
    const [even, corner] = [a.slice(':', '::2').neg(), a.slice(':2', ':1').neg()];
    a.slice(':', '1::2').assign(0);
    expect(even.get(3, 1)).toBe(-14);
    cm.matmul(cm.eye(2), cm.eye(2), { out: a.slice('2:', ':2') });
    expect(corner.toArray()).toEqual([[-0], [-4]]);
    stale(() => even.toArray());
  });

  test.each([0, 256])('is told from one to its own, for random sections, with a list of %d writes', (listed) => {
    tuning.loggedWrites = listed;
    for (const [seed, dtype] of ['bool', 'complex128'].entries()) {
      const choose = chooser(seed + 1);
      const shape = [6, 7, 8];
      const [a, places] = [cm.zeros(shape, { dtype }), cm.arange(6 * 7 * 8).reshape(shape)];
      const subscripts = () => shape.map((n) => (choose(4) ? choose(n) : `${choose(n)}::${[1, 2, -1, -3][choose(4)]}`));
      const built = [];
      for (let step = 0; step < 300; step++) {
        const [read, written] = [subscripts(), subscripts()];
        built.push({
          x: a.slice(...read).eq(0),
          places: new Set(places.slice(...read).toTypedArray()),
          isStale: false,
        });
        a.slice(...written).assign(0);
        const changed = places.slice(...written).toTypedArray();
        for (const each of built) each.isStale ||= changed.some((place) => each.places.has(place));
        const { x, isStale } = built[choose(built.length)];
        const first = () => x.get(...x.shape.map(() => 0));
        if (isStale) stale(first);
        else expect(first()).toBe(true);
      }
    }
  });

  test('takes bounded memory, however many there are', () => {
    const source = `
      const a = cm.zeros([4000]);
      const first = a.slice(':10').add(1);
      const heapAfter = (count) => {
        for (let k = 0; k < count; k++) a.slice(10 + (k % 3900) + ':' + (11 + (k % 3900) + (k % 7))).assign(k);
        gc();
        return process.memoryUsage().heapUsed;
      };
      const before = heapAfter(5000);
      console.log(JSON.stringify([heapAfter(15_000) - before, cm.sum(first)]));`;
    const [growth, sum] = program(source, { flags: ['--expose-gc'], env: { CMSSL_BACKEND: 'wasm' } });
    expect(growth).toBeLessThan(2 ** 20);
    expect(sum).toBe(10);
  });
});

describe('live', () => {
  test('follows every array of the formula, even if that was stale', () => {
    const [a, b] = [cm.array([1]), cm.array([10])];
    const sum = a.mul(2).add(b);
    a.assign(2);
    const formula = sum.live();
    b.assign(20);
    expect(formula.toArray()).toEqual([24]);
    stale(() => sum.toArray());
  });

  test('stays live within a larger expression, whose other operands do not', () => {
    const [a, b] = [cm.array([1]), cm.array([10])];
    const x = a.live().mul(2).add(b);
    a.assign(2);
    expect(x.toArray()).toEqual([14]);
    b.assign(0);
    stale(() => x.toArray());
  });
});

describe('assigning again', () => {
  test('runs the expression once more, through any view of the same elements and at any step of a system', () => {
    const [u, rate, copy] = [cm.array([1, 1, 7]), cm.array([2]), cm.zeros([2])];
    const next = u.slice(':2').mul(rate);
    copy.assign(next);
    for (let step = 0; step < 3; step++) {
      u.slice(':2').assign(next);
      u.slice(2).assign(step);
      rate.assign(rate.add(1));
    }
    expect([u.toArray(), copy.assign(next).toArray()]).toEqual([
      [24, 24, 2],
      [120, 120],
    ]);
  });

  test('is refused for another destination, or one that was written meanwhile', () => {
    const u = cm.array([1, 2]);
    const next = u.mul(2);
    u.assign(next);
    stale(() => cm.zeros([2]).assign(next));
    stale(() => u.slice('::-1').assign(next));
    u.slice(0).assign(0);
    stale(() => u.assign(next));
  });

  test('takes the same mask, or an equal one, but not another', () => {
    const [u, side] = [cm.array([1, 1]), cm.array([true, false])];
    const next = u.add(1);
    for (let step = 0; step < 3; step++) u.assign(next, { where: side.not() });
    expect(u.toArray()).toEqual([1, 4]);
    stale(() => u.assign(next));
    stale(() => u.assign(next, { where: side }));
    side.assign(side.not());
    stale(() => u.assign(next, { where: side.not() }));
  });

  test('takes a stale mask only with the same value', () => {
    const u = cm.array([0, 3, 3, 3]);
    const isNext = u.eoshift(-1, 0, 1).eq(0);
    u.assign(0, { where: isNext }).assign(0, { where: isNext });
    expect(u.toArray()).toEqual([0, 0, 0, 3]);
    stale(() => u.assign(1, { where: isNext }));

    const isLarge = u.gt(1);
    u.assign(u.sub(1), { where: isLarge });
    stale(() => u.assign(u.sub(1), { where: isLarge }));
  });
});

describe('a chain that grows in a loop', () => {
  test.each([0, 1, 9])('has the values of a plain loop, and costs no more at later steps, at safety %d', (level) => {
    cm.setSafety(level);
    let [x, v, position, speed] = [cm.ones([4]), cm.zeros([4]), 1, 0];
    const flops = [0, 1, 2].map(
      () =>
        cm.profile(() => {
          for (let step = 0; step < 30; step++) {
            v = v.sub(x.mul(0.1));
            x = x.add(v.mul(0.1));
            speed -= position * 0.1;
            position += speed * 0.1;
            expect(cm.max(x)).toBe(position);
          }
        }).total.flops,
    );
    expect(flops[2]).toBeLessThan(1.3 * flops[1]);
  });

  test('lets go of the arrays that it has summed', () => {
    tuning.keptFormulaBytes = 2 ** 20;
    tuning.reclaimSlackBytes = 2 ** 24;
    const before = cm.machine().memory.liveBytes;
    let total = cm.zeros([2 ** 15]);
    for (let k = 1; k <= 400; k++) total = cm.scope(() => total.add(cm.full([2 ** 15], k)));
    expect(total.get(5)).toBe(200 * 401);
    expect(cm.machine().memory.liveBytes).toBeLessThan(2 * before + 2 ** 25);
  });

  const sumOf = (u, count) => Array.from({ length: count }).reduce((sum) => sum.add(u.mul(0.5)), u.mul(0));

  test('is still stale, live and repeatable as a short one is', () => {
    const u = cm.ones([2]);
    const long = cm.scope(() => sumOf(u, 400));
    u.assign(long).assign(long);
    expect(u.get(0)).toBe(200 ** 2);
    stale(() => long.toArray());
    expect(long.live().get(0)).toBe(200 ** 3);
  });

  test('that is too long to keep gives its first value or an error, never a mixture', () => {
    tuning.keptFormulaNodes = 100;
    const [u, out] = [cm.ones([2]), cm.zeros([2])];
    const long = sumOf(u, 400);
    expect(out.assign(long).assign(long).get(0)).toBe(200);
    u.assign(long);
    stale(() => u.assign(long));
    stale(() => long.live());
    expect(sumOf(u.live(), 400).get(0)).toBe(200 ** 2);
  });
});

describe('get on an expression', () => {
  test('gives each element that evaluating all of them does', () => {
    const [a, row] = [cm.random([3, 4], { seed: 1 }), cm.random([4], { seed: 2, dtype: 'complex64' })];
    const shifted = a.transpose().slice('::-1').transpose().add(row).cshift(-5, 1).eoshift(1, 0, row.mul(2));
    const x = cm.where(a.gt(0.5), shifted, shifted.cshift(1, 0).square());
    const all = x.toArray();
    for (let i = 0; i < 3; i++) for (let j = 0; j < 4; j++) expect(x.get(i, j)).toEqual(all[i][j]);
  });

  test('works where the whole would not fit in memory', () => {
    const n = cm.arange(1e6);
    expect(n.slice(':', null).mul(n).cshift(1, 1).get(-1, 2)).toBe(2_999_997);
  });

  test('checks that element alone, with safety on', () => {
    cm.setSafety(1);
    const roots = cm.array([4, -1]).sqrt();
    expect(roots.get(0)).toBe(2);
    expect(failure('NON_FINITE', () => roots.get(1)).element).toEqual([1]);
  });
});
