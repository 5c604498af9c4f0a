import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { environmentOf, Lanes, lanesFor } from '#dist/kernels/forall/lanes.js';
import { constant, kernel, loop, variable } from '#dist/kernels/language/index.js';
import { record } from '#dist/runtime/forall/record.js';
import { toNodeOf } from '#dist/runtime/forall/value.js';
import { superstep } from '#dist/runtime/machine/superstep.js';
import { buffer, contents } from '../../support/kernels.ts';

test("another kernel can call a program's function, with its own parameters and several results", () => {
  const stiffness = cm.array([3]);
  const rates = ([x, v], { read, where }) => [v, where(x.gt(0), x.mul(read(stiffness, [0])), x).neg()];
  const { body, recording } = record(['float64', 'float64'], (parameters, tools, own) =>
    rates(parameters, tools).map((rate) => toNodeOf(own, 'float64', rate, 'a rate')),
  );
  const euler = kernel('trial', (args) => {
    const [environment, lanes] = [environmentOf(args, body), lanesFor(body)];
    const places = [0, 1].map((k) => args.pointer('state', 'float64', (job) => job.state[k]));
    loop(
      0,
      2,
      (first) => {
        const state = places.map((place) => variable(place.at(first).load(lanes)));
        loop(0, 20, () => {
          const elements = {
            isPresent: constant('bool', 1).spread(lanes),
            parameters: state.map(({ value }) => value),
          };
          const [slopes] = Lanes.evaluate(body, environment, [elements]);
          for (const [k, y] of state.entries()) y.update((old) => old.add(slopes[k].mul(0.125)));
        });
        for (const [k, place] of places.entries()) place.at(first).store(state[k].value, lanes);
      },
      lanes,
    );
  });
  cm.configure({ backend: 'wasm' });
  const state = [buffer('float64', [1, -2]), buffer('float64', 2)];
  superstep(euler, { ...recording.closure(), state }, { tasks: 1, work: 0 });

  for (const [k, start] of [1, -2].entries()) {
    let [x, v] = [start, 0];
    for (let step = 0; step < 20; step++) [x, v] = [x + v / 8, v - (x > 0 ? 3 * x : x) / 8];
    expect(state.map((view) => contents(view)[k])).toEqual([x, v]);
  }
});
