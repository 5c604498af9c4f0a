import { afterEach, beforeEach } from 'vitest';
import { nativeHost } from '#dist/kernels/backends/native/host.js';
import { config, setConfig } from '#dist/runtime/machine/config.js';
import { tuning } from '#dist/runtime/tuning.js';
import { setSafety } from '#dist/safety/level.js';
import './equality.ts';

// Whatever a test changes on the machine is put back after it.
const defaults = { config: config(), tuning: { ...tuning } };

function reset() {
  setConfig(defaults.config);
  Object.assign(tuning, defaults.tuning);
  setSafety(0);
}

beforeEach(reset);
afterEach(reset);

// Where a kernel cannot be compiled, `auto` goes on with `wasm`. That must not hide a fault of the compiler.
const host = nativeHost();
afterEach(() => {
  if (nativeHost() !== host) throw new Error(`native code was given up: ${nativeHost()}`);
});
