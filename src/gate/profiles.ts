// What is known of particular agents. A sign here can only hold mail back, so one that no longer
// matches after an upgrade leaves the generic rules in charge.
import { basename } from 'node:path';
import type { Config, ProfileSettings } from '../home/config.js';
import { AgxError } from '../protocol/errors.js';

export interface Profile extends ProfileSettings {
  name: string;
}

const BUILT_IN: Record<string, ProfileSettings> = {
  claude: { commands: ['claude', '@anthropic-ai/claude-code'], prompt: /^❯\s?/u, placeholder: /^Try ".*"$/u, batch: true, reports_state: true, primer_flag: '--append-system-prompt' },
  codex: { commands: ['codex', '@openai/codex'], prompt: /^›\s?/u, placeholder: /^Ask Codex to do anything$/u, dialog_title: /^\[ . \] Action Required/u, batch: true, reports_state: true },
  gemini: {
    commands: ['gemini', '@google/gemini-cli'],
    prompt: /^[\s│]{1,2}[>*]\s?/u,
    placeholder: /^Type your message or @/u,
    busy: /^\s*[\u2801-\u28ff] .*\(esc to cancel/u,
    busy_title: /^✦/u,
    dialog_title: /^✋/u,
    batch: true,
  },
  opencode: {
    commands: ['opencode', 'opencode-ai'],
    prompt: /^\s*┃\s{0,2}/u,
    placeholder: /^Ask anything[….]+ "/u,
    // In a narrow terminal, the hint after its progress bar is broken across rows.
    busy: /^\s*[⬝■]{4,}\s*esc/u,
    batch: true,
  },
};

/** Words that only start a later one. */
const LAUNCHERS = new Set(['env', 'npx', 'npm', 'pnpm', 'pnpx', 'yarn', 'bun', 'bunx', 'node', 'exec', 'dlx', 'x']);

export function allProfiles({ profiles }: Pick<Config, 'profiles'>): Profile[] {
  const names = new Set([...Object.keys(profiles), ...Object.keys(BUILT_IN)]);
  return [...names].map((name) => ({ name, commands: [name], ...BUILT_IN[name], ...profiles[name] }));
}

/** Undefined for `none`, which asks for the generic rules. */
export function namedProfile(profiles: Profile[], name: string): Profile | undefined {
  const found = profiles.find((profile) => profile.name === name);
  if (found || name === 'none') return found;
  throw new AgxError('invalid', `there is no profile ${JSON.stringify(name)}: choose ${profiles.map((profile) => profile.name).join(', ')} or none`);
}

export function isShell([program = '']: string[]): boolean {
  return /^-?(ba|z|k|da|c|tc|fi)?sh$/.test(basename(program));
}

function runs(word: string, command: string): boolean {
  const bare = word.replace(/(?<=[^/])@[^/]*$/, '');
  return bare === command || basename(bare).replace(/\.([cm]?js|exe)$/, '') === command || word.includes(`/node_modules/${command}/`);
}

/** The profile of the program that a command line runs, and which of its words names that program. */
export function detectProfile(profiles: Profile[], command: string[]): { profile: Profile; at: number } | undefined {
  for (const [at, word] of command.entries()) {
    if (/^(-|\w+=)/.test(word) || /^(-p|--package)$/.test(command[at - 1] ?? '')) continue;
    const profile = profiles.find(({ commands }) => commands?.some((name) => runs(word, name)));
    if (profile) return { profile, at };
    if (!LAUNCHERS.has(basename(word))) break;
  }
  return undefined;
}
