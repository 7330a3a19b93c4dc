// Writes docs/commands.md from the command definitions. With --check, fails if that page is stale.
import { build } from 'esbuild';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { bundleOptions, root } from './bundle-options.mjs';

const outfile = join(root, 'node_modules/.cache/agx/reference.cjs');
await build({ ...bundleOptions, entryPoints: ['src/cli/reference.ts'], outfile });
const page = createRequire(import.meta.url)(outfile).referencePage();
const file = join(root, 'docs/commands.md');

if (!process.argv.includes('--check')) writeFileSync(file, page);
else if (readFileSync(file, 'utf8') !== page) {
  console.error('docs/commands.md is stale: run npm run docs');
  process.exit(1);
}
