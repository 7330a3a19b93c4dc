// Builds the command and the library into dist/. With --prefetch, also fetches nats-server, so that the tests need no network.
import { build } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { bundleOptions, root } from './bundle-options.mjs';

function writeLicences(inputs) {
  const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  const texts = [...packages].sort().map((dir) => {
    const { name, license } = JSON.parse(readFileSync(join(root, dir, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, dir)).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} (${license})\n\n${file ? readFileSync(join(root, dir, file), 'utf8') : ''}`;
  });
  writeFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), texts.join(`\n${'-'.repeat(78)}\n`));
}

async function prefetchServer() {
  const outfile = join(root, 'node_modules/.cache/agx/server-binary.cjs');
  await build({ ...bundleOptions, entryPoints: ['src/hub/server-binary.ts'], outfile });
  const { fetchServer, checkoutCache } = (await import(outfile)).default;
  await fetchServer(checkoutCache(), process.env).catch((error) => {
    console.error(`nats-server was not fetched ahead (${error.message.split('\n')[0]}); the first command will try again.`);
  });
}

function buildLibrary() {
  // `npm run typecheck` checks the types; this only emits.
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '-p', 'tsconfig.library.json'], { cwd: root, stdio: 'inherit' });
}

async function buildPage() {
  const entryPoints = ['main.tsx', 'index.html', 'icon.svg'].map((file) => `src/web/page/${file}`);
  // The names of its chunks change with their content.
  rmSync(join(root, 'dist/web'), { recursive: true, force: true });
  const loader = { '.html': 'copy', '.svg': 'copy' };
  return (await build({ absWorkingDir: root, entryPoints, loader, outdir: 'dist/web', bundle: true, splitting: true, format: 'esm', minify: true, legalComments: 'none', metafile: true })).metafile;
}

buildLibrary();
const page = await buildPage();
const { metafile } = await build({ ...bundleOptions, entryPoints: ['src/cli/main.ts'], outfile: 'dist/commands.cjs', minifyWhitespace: true, minifySyntax: true, lineLimit: 200, metafile: true });
// The loader reads it as latin1, and esbuild leaves other characters in regular expressions.
const commands = readFileSync(join(root, 'dist/commands.cjs'), 'utf8').replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
writeFileSync(join(root, 'dist/commands.cjs'), commands);
const define = { ...bundleOptions.define, AGX_BUILD: JSON.stringify(createHash('sha256').update(commands).digest('hex').slice(0, 16)) };
await build({ ...bundleOptions, define, entryPoints: ['src/cli/entry.ts'], outfile: 'dist/agx.cjs', banner: { js: '#!/usr/bin/env node' } });
chmodSync(join(root, 'dist/agx.cjs'), 0o755);
writeLicences(Object.keys({ ...metafile.inputs, ...page.inputs }));
if (process.argv.includes('--prefetch') && existsSync(join(root, 'node_modules'))) await prefetchServer();
