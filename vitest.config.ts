import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// Tests run the compiled modules, because the threads load JavaScript files. Their child processes get the bundle.
const built = (path: string): string => fileURLToPath(new URL(`./dist/${path}`, import.meta.url));

// These watch the state of their process. The rest share processes, and so the kernels that were built in them.
const ALONE = [
  'test/runtime/{machine,memory}/**/*.test.ts',
  'test/safety/**/*.test.ts',
  'test/kernels/backends/cache.test.ts',
];

const project = (test: object) => ({
  resolve: {
    alias: [
      { find: /^cmssl$/, replacement: built('index.js') },
      { find: /^cmssl\/(\w+)$/, replacement: built('$1.js') },
      { find: /^#dist\//, replacement: built('') },
    ],
  },
  test: {
    setupFiles: 'test/support/reset.ts',
    server: { deps: { external: [new RegExp(built('').replace(/\W/g, '\\$&'))] } },
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    ...test,
  },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    projects: [
      project({ name: 'alone', include: ALONE }),
      project({ name: 'shared', include: ['test/**/*.test.ts'], exclude: ALONE, isolate: false }),
    ],
  },
});
