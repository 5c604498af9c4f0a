import * as cm from 'cmssl';
import { beforeEach, describe, expect, test } from 'vitest';
import { targetOf } from '#dist/kernels/backends/compile.js';
import { UNSET_WORD } from '#dist/kernels/dtype.js';
import { loop, mark, procedure, scratch, select, usedWhere, when, workspace } from '#dist/kernels/language/index.js';
import { allocate } from '#dist/runtime/arrays/view.js';
import { DTYPES, failure } from '../../support/index.js';
import { buffer, compiled, contents, launch } from '../../support/kernels.js';

const trap = (code, job, body, schedule) => failure(code, () => launch('checked', job, body, schedule));

beforeEach(() => cm.setSafety(9));

describe('a bad address', () => {
  test.each(DTYPES)('is one step past either end of an array of %s', (dtype) => {
    const job = { x: buffer(dtype, 4), i: 0 };
    for (const access of [({ x, i }) => x.at(i).load(), ({ x, i }) => x.at(i).store(1)]) {
      const run = compiled('checked', job, access);
      expect([run({ ...job, i: 0 }), run({ ...job, i: 3 })]).toEqual([true, true]);
      for (const i of [-1, 4]) {
        const error = failure('BAD_ADDRESS', () => run({ ...job, i }));
        expect(error.argument).toBe('x');
        expect(error.message).toBe(`the kernel "trial" reached outside x (shape [4], offset ${i}) on PE 0`);
      }
    }
  });

  test('is judged by the view, at any safety level, before anything is stored', () => {
    cm.setSafety(0);
    const whole = buffer('float64', [1, 2, 3, 4, 5]);
    const reversed = whole.with([3], [-1], 3);
    trap('BAD_ADDRESS', { x: reversed }, ({ x }) => loop(0, 4, (i) => x.at(i.neg()).store(0)));
    expect(contents(whole)).toEqual([1, 0, 0, 0, 5]);
  });

  test('is any address of an empty array', () => {
    trap('BAD_ADDRESS', { x: buffer('float64', 0) }, ({ x }) => x.load());
  });

  test('is caught in the last lane of a vector, and inside a procedure', () => {
    const read = procedure((from) => from.load(4));
    const run = compiled('checked', { x: buffer('float32', 4) }, ({ x }) => read(x.at(1)), targetOf('wasm'));
    expect(failure('BAD_ADDRESS', run).message).toContain('offset 4');
  });

  test('is a step from one part of the workspace into the next', () => {
    const overrun = () => [scratch('float64', 8), scratch('float64', 8)][0].at(8).store(1);
    expect(trap('BAD_ADDRESS', {}, overrun).message).toContain('its workspace');
    const last = () => workspace('float64').at(2).store(1);
    trap('BAD_ADDRESS', {}, last, { workspaceBytes: 16 });
    expect(launch('checked', {}, last, { workspaceBytes: 24 })).toBe(true);
  });

  test('is not imagined where an empty part shares its address with the next', () => {
    const job = { out: buffer('float64', 1) };
    launch('checked', job, ({ out }) => {
      const [, part] = [scratch('float64', 0), scratch('float64', 1)];
      part.store(7);
      out.store(part.load());
    });
    expect(contents(job.out)).toEqual([7]);
  });
});

describe('a zero divisor', () => {
  const invert = ({ x }, task) => {
    mark(task);
    x.at(task).store(x.at(task).load().like(1).div(x.at(task).load()));
  };

  test('is reported with the place that the kernel marked, and its PE', () => {
    const locate = (position) => ({ instance: [10 * position] });
    const error = trap('ZERO_DIVISOR', { x: buffer('float32', [1, 2, -0, 0]) }, invert, { tasks: 4, locate });
    expect(error).toMatchObject({ instance: [20], pe: 2, message: 'division by zero in instance [20], on PE 2' });
  });

  test('is complex only when both parts are zero', () => {
    const x = buffer('complex128', [0, 2, 2, 0, 0, 0]);
    expect(trap('ZERO_DIVISOR', { x }, invert, { tasks: 3 }).pe).toBe(2);
  });

  test('gives infinity below safety level 9', () => {
    cm.setSafety(1);
    const x = buffer('float64', [-0]);
    launch('checked', { x }, invert);
    expect(contents(x)).toEqual([-Infinity]);
  });

  test('passes only in lanes whose result is not used', () => {
    const job = { x: buffer('float32', [2, 0, 4, 0]), used: buffer('bool', [1, 0, 1, 0]) };
    const body = ({ x, used }) => {
      const quotient = usedWhere(used.load(4), () => x.load().like(1).div(x.load(4)));
      x.store(select(used.load(4), quotient, 0), 4);
    };
    const run = compiled('checked', job, body, targetOf('wasm'));
    run();
    expect(contents(job.x)).toEqual([0.5, 0, 0.25, 0]);
    failure('ZERO_DIVISOR', () => run({ ...job, used: buffer('bool', [1, 0, 1, 1]) }));
  });
});

describe('unset memory', () => {
  test.each(DTYPES)('is found in a fresh array of %s, by its element', (dtype) => {
    const x = allocate(dtype, [2, 3]);
    x.storage.mayBeUnset = true;
    const error = trap('UNSET_MEMORY', { x }, ({ x }) => {
      loop(0, 5, (i) => x.at(i).store(1));
      loop(0, 6, (i) => x.at(i).load());
    });
    expect(error).toMatchObject({ argument: 'x', element: [1, 2] });
  });

  test('is not an ordinary NaN, nor an integer that has the bits of the filling', () => {
    const job = { a: buffer('float64', [NaN]), b: buffer('float32', [NaN]), c: buffer('int32', [UNSET_WORD]) };
    expect(launch('checked', job, ({ a, b, c }) => [a.load(), b.load(), c.load()])).toBe(true);
  });

  test('is what the task before left in the workspace', () => {
    const inherit = (_, task) => {
      const part = scratch('int32', 1);
      when(task.eq(0), () => part.store(1));
      part.load();
    };
    expect(trap('UNSET_MEMORY', {}, inherit, { tasks: 2 }).message).toContain('its workspace on PE 1');
  });
});
