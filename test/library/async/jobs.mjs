import * as cm from 'cmssl';

export default function residual(a, b) {
  const x = cm.solve(a, b);
  return { x, norm: cm.norm(cm.matvec(a, x).sub(b)), areArrays: a instanceof cm.CMArray && b instanceof cm.CMArray };
}

export const echo = (value) => value;

const kept = new Float64Array(100_000).fill(1);
export const cached = () => kept;

export function fail(kind) {
  class Custom extends RangeError {
    name = 'Custom';
  }
  if (kind === 'type') null.length;
  if (kind === 'custom') throw Object.assign(new Custom('too far', { cause: new URIError('why') }), { code: 7 });
  if (kind === 'awkward') throw Object.assign(new SyntaxError('awkward'), { code: 'E', retry() {} });
  if (kind === 'dom') atob('*');
  if (kind === 'library') cm.zeros([-1]);
  if (kind === 'function') return [cm.zeros([1]), () => {}];
  throw kind;
}

export const counter = () => ({
  count: 0,
  async add(step) {
    this.count += step;
  },
});

/** The jobs that never end raise a flag when they have begun. */
function announce(flag) {
  Atomics.store(flag, 0, 1);
}

export function supersteps(flag, size) {
  const x = cm.zeros([size]);
  for (;;) {
    x.assign(x.add(1).sin());
    announce(flag);
  }
}

/** One superstep, whose 3000 tasks would take half a minute. */
export function oneLongStep(flag) {
  cm.configure({ pes: 3000 });
  announce(flag);
  cm.onEachPe({}, () => {
    for (const until = performance.now() + 20; performance.now() < until; );
  });
}

export function spin(flag) {
  for (;;) announce(flag);
}

export function hang(flag) {
  announce(flag);
  return new Promise(() => {});
}

/** Keeps every thread in native code, and ignores the request to stop. */
export function stubborn(flag) {
  const x = cm.ones([2 ** 22]);
  while (cm.machine().runningThreads < cm.machine().threads) x.assign(x.mul(1));
  for (;;) {
    try {
      x.assign(x.mul(1));
    } catch {}
    announce(flag);
  }
}

export const exit = (code) => process.exit(code);

export function throwLater(isOver) {
  setTimeout(() => {
    if (isOver) Promise.reject(new Error('unhandled'));
    throw new TypeError('late');
  });
  return isOver ? 'over' : new Promise(() => {});
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function hoard() {
  for (const all = []; ; ) all.push(new Array(10_000).fill(0.5));
}

export function print(lines) {
  for (let line = 0; line < lines; line++) console.log(line);
}
