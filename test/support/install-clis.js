import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const platform = `${process.platform}-${process.arch}`;
/** Without their install scripts, the `claude` and `opencode` commands are placeholders. */
export const CLIS = {
  claude: { spec: '@anthropic-ai/claude-code@2.1.353', binary: `@anthropic-ai/claude-code-${platform}/claude` },
  codex: { spec: '@openai/codex@0.177.3', binary: '.bin/codex' },
  gemini: { spec: '@google/gemini-cli@0.72.0', binary: '.bin/gemini' },
  opencode: { spec: 'opencode-ai@1.19.5', binary: `opencode-${platform}/bin/opencode` },
};

const specs = Object.values(CLIS).map(({ spec }) => spec);
const dir = join(import.meta.dirname, '..', '..', 'node_modules', '.cache', `agent-clis-${specs.map((spec) => spec.split('@').at(-1)).join('-')}`);
export const CLI_BIN = join(dir, 'bin');

/** Installs the pinned CLIs from npm, once, and runs none of them. */
export function installClis() {
  if (existsSync(CLI_BIN)) return;
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, 'package.json'), '{"private":true}');
  execFileSync('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error', ...specs], { cwd: dir, stdio: ['ignore', 2, 2] });
  mkdirSync(CLI_BIN);
  for (const [name, { binary }] of Object.entries(CLIS)) symlinkSync(join(dir, 'node_modules', binary), join(CLI_BIN, name));
}
