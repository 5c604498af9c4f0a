export default { test: { include: ['under-vitest.mjs'] } };
