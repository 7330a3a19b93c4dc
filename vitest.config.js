import { defineConfig } from 'vitest/config';
import { bundleOptions } from './scripts/bundle-options.mjs';

const bundleVersion = { AGX_VERSION: bundleOptions.define.AGX_VERSION };

/** Suites that need the network or root, each with a script of its own. */
const APART = ['install', 'agents', 'faults'];

const project = (name, options) => ({
  define: bundleVersion,
  test: { name, setupFiles: 'test/support/seed.js', testTimeout: 90_000, hookTimeout: 90_000, expect: { poll: { timeout: 20_000, interval: 50 } }, ...options },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.js',
    maxWorkers: 3,
    projects: [
      project('main', { include: ['test/**/*.test.js'], exclude: APART.map((name) => `test/${name}/**`) }),
      ...APART.map((name) => project(name, { include: [`test/${name}/*.test.js`], testTimeout: 900_000, hookTimeout: 900_000 })),
    ],
  },
});
