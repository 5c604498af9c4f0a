/** The public API of `cmssl/classic`: the routines of the 1993 manual. Whatever is exported here is kept for good. */

export type { Returned } from './library/classic/call.js';
export * from './library/classic/communication/all-to-all.js';
export * from './library/classic/communication/compiler.js';
export * from './library/classic/communication/constants.js';
export * from './library/classic/communication/gather.js';
export * from './library/classic/communication/layout.js';
export * from './library/classic/communication/mesh.js';
export * from './library/classic/communication/polyshift.js';
export * from './library/classic/constants.js';
export * from './library/classic/dense/external.js';
export * from './library/classic/dense/gauss-jordan.js';
export * from './library/classic/dense/global-products.js';
export * from './library/classic/dense/lu.js';
export * from './library/classic/dense/norms.js';
export * from './library/classic/dense/permutations.js';
export * from './library/classic/dense/products.js';
export * from './library/classic/dense/qr.js';
export * from './library/classic/safety.js';
export type { Setup } from './library/classic/setup.js';
