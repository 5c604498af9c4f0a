/** The public API of `cmssl/classic`. Whatever is exported here is kept for good. */

export { CmsslError } from './safety/errors.js';
