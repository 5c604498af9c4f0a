/** The public API of `cmssl/cluster`. Whatever is exported here is kept for good. */

export { CmsslError } from './safety/errors.js';
