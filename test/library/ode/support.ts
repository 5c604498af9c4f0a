import * as cm from 'cmssl';

export const distance = (a, b) => cm.max(a.sub(b).abs());

/** Runs only `body` on a back end, and what follows on `wasm`, so that little C is compiled. */
export function on(backend, body) {
  cm.configure({ backend });
  const result = body();
  cm.configure({ backend: 'wasm' });
  return result;
}
