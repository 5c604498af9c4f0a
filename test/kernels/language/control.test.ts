import { describe, expect, test } from 'vitest';
import { targetOf } from '#dist/kernels/backends/compile.js';
import {
  blocks,
  constant,
  index,
  kernel,
  loop,
  loopDown,
  Matrix,
  procedure,
  repeatWhile,
  scratch,
  select,
  variable,
  variants,
  when,
  workspace,
} from '#dist/kernels/language/index.js';
import { BACKENDS } from '../../support/index.js';
import { buffer, compiled, contents, launch } from '../../support/kernels.js';

/** Compiles a kernel that is handed `emit`, and returns a function from its indices to all that it emits. */
function tracing(backend, indices, body) {
  const trace = buffer('int32', 200);
  const run = compiled(backend, { ...indices, trace }, ({ trace, ...rest }) => {
    const emit = (value) => {
      trace.store(trace.load().add(1));
      trace.at(trace.load()).store(value);
    };
    trace.store(0);
    body(emit, rest);
  });
  return (given = indices) => {
    run({ ...given, trace });
    const [count, ...emitted] = contents(trace);
    return emitted.slice(0, count);
  };
}

const build = (body) => kernel('trial', body).build(targetOf('wasm')).program;

describe.each(BACKENDS)('%s', (backend) => {
  test('loops visit the same places whether their bounds are fixed or given at run time', () => {
    const walk = (emit, { from, to }) => {
      loop(from, to, emit, 2);
      loopDown(from, to, emit);
      blocks(from, to, 3, (start, count) => emit(start.mul(100).add(count)));
    };
    const cases = [
      [{ from: 2, to: 2 }, []],
      [{ from: 3, to: 1 }, []],
      [{ from: -1, to: 1 }, [-1, 0, -1, -98]],
      [{ from: 1, to: 8 }, [1, 3, 5, 7, 7, 6, 5, 4, 3, 2, 1, 103, 403, 701]],
    ];
    const given = tracing(backend, cases[0][0], walk);
    for (const [bounds, expected] of cases) expect(given(bounds)).toEqual(expected);
    const fixed = tracing(backend, {}, (emit) => cases.map(([bounds]) => walk(emit, bounds)));
    expect(fixed()).toEqual(cases.flatMap(([, expected]) => expected));
  });

  test('branches and variables follow the Collatz sequence, and a value read earlier stays as it was', () => {
    const collatz = tracing(backend, { start: 6 }, (emit, { start }) => {
      const n = variable(start);
      repeatWhile(
        () => n.value.ne(1),
        () => {
          const before = n.value;
          when(
            before.div(2).mul(2).eq(before),
            () => n.set(before.div(2)),
            () => n.set(before.mul(3).add(1)),
          );
          emit(before);
        },
      );
    });
    expect(collatz()).toEqual([6, 3, 10, 5, 16, 8, 4, 2]);
    expect(collatz({ start: 1 })).toEqual([]);
  });

  test('a procedure recurses over blocks of a matrix, with complex arguments', () => {
    const ruler = procedure((a, height) =>
      when(a.cols.gt(0), () => {
        const middle = a.cols.div(2);
        a.set(0, middle, height);
        ruler(a.splitColumns(middle)[0], height.timesI());
        ruler(a.splitColumns(middle.add(1))[1], height.add(1));
      }),
    );
    const job = { x: buffer('complex64', 8), n: 7 };
    launch(backend, job, ({ x, n }) => ruler(new Matrix(x.at(1), 1, n, n), constant('complex64', 2)));
    expect(contents(job.x)).toEqual([0, 0, -2, -0, -0, 2, 1, 2, 2, 0, -0, 3, 3, 0, 4, 0]);
  });

  test('scratch parts and the workspace do not overlap, and procedures reach them too', () => {
    const job = { out: buffer('float64', 3) };
    const fill = (pointer, value) => loop(0, 9, (i) => pointer.at(i).store(value));
    const fillRest = procedure(() => fill(workspace('float64'), 3));
    const body = ({ out }) => {
      const parts = [scratch('float64', 9), scratch('float64', 9), workspace('float64')];
      fillRest();
      fill(parts[1], 2);
      fill(parts[0], 1);
      for (const [k, part] of parts.entries()) out.at(k).store(part.load().add(part.at(8).load()));
    };
    launch(backend, job, body, { workspaceBytes: 72 });
    expect(contents(job.out)).toEqual([2, 4, 6]);
  });

  test('each task gets its number, and arguments of every type', () => {
    const job = { out: buffer('complex128', 6) };
    const body = ({ out }, task, args) => {
      const row = out.at(task.mul(3));
      row.store(args.scalar('complex64', () => ({ re: 0.1, im: -2 })));
      row.at(1).store(args.number('int32', () => 2 ** 32 - 5));
      row.at(2).store(
        select(
          args.number('bool', () => 1),
          task,
          9,
        ),
      );
    };
    launch(backend, job, body, { tasks: 2 });
    expect(contents(job.out)).toEqual([0, 1].flatMap((task) => [Math.fround(0.1), -2, -5, 0, task, 0]));
  });
});

test('a procedure is built once for each combination of fixed arguments and types', () => {
  const store = procedure((value, count) => scratch('float32', 4).store(value, count));
  const { procedures } = build((_, task) => {
    store(task, 1);
    store(task.add(1), 1);
    store(task.to('float32'), 1);
    store(task.to('float32'), 4);
  });
  expect(procedures).toHaveLength(1 + 3);
});

test('short loops and branches on constants leave only their stores', () => {
  const { procedures } = build(() => {
    const x = scratch('float64', 4);
    loop(0, 4, (i) => when(i.ne(2), () => x.at(i).store(1)));
  });
  expect(procedures[0].body.slice(1)).toMatchObject([0, 8, 24].map((offset) => ({ type: 'store', offset })));
});

test('variants are made once', () => {
  const make = variants((dtype, size) => ({ dtype, size }));
  expect(make('float32', 2)).toBe(make('float32', 2));
  expect(make('float32', 3)).toEqual({ dtype: 'float32', size: 3 });
});

test.each([
  ['needs operands of one type', () => constant('float32', 1).add(constant('float64', 1))],
  ['cannot use 2 lanes', () => constant('int32', 1).spread(2).spread(4)],
  ['not defined for complex', () => constant('complex64', 1).sqrt()],
  ['a branch needs one bool', () => when(constant('bool', 1).spread(2), () => {})],
  ['a condition must be bool', () => select(index(1), index(2), 3)],
  ['cannot put complex128 in a variable', () => variable(constant('float64', 1)).set(constant('complex128', 1))],
])('a kernel is refused while it is built: %s', (message, body) => {
  expect(() => build(body)).toThrow(message);
  expect(() => scratch('int32', 1)).toThrow('only while a kernel is being built');
});
