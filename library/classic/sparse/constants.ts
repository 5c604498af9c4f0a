/** The labels of the axes of a grid's arrays. The manual does not fix their values. */

export const CMSSL_block_axis = 41;
export const CMSSL_grid_axis = 42;
export const CMSSL_instance_axis = 43;
