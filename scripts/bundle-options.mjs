import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '..');
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Large, native or rarely needed: loaded from node_modules by the commands that use them. */
const EXTERNAL = ['@xterm/headless', '@lydell/node-pty', 'express', 'express-rate-limit', 'standardwebhooks', '@modelcontextprotocol/sdk', '@xterm/addon-serialize', '@peculiar/x509', 'reflect-metadata', 'ws'];

export const bundleOptions = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  // CommonJS starts faster than ESM, and an `import()` of our own code still runs it only when called.
  format: 'cjs',
  supported: { 'dynamic-import': false },
  external: EXTERNAL,
  define: { AGX_VERSION: JSON.stringify(version), 'import.meta.dirname': '__dirname' },
  legalComments: 'none',
  logLevel: 'warning',
};
