/** The public API of `cmssl/classic`: the routines of the 1993 manual. Whatever is exported here is kept for good. */

export type { Returned } from './library/classic/call.js';
export * from './library/classic/constants.js';
export type { Setup } from './library/classic/setup.js';
