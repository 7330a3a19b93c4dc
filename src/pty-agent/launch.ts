// Gives an agent its primer and agx's MCP server for one launch, through flags and variables alone.
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import * as z from 'zod/mini';
import { primerText } from '../client/primer.js';
import { detectProfile, namedProfile, type Profile } from '../gate/profiles.js';
import { listIfPresent, readIfPresent, writeAtomic } from '../home/files.js';
import { commandScript } from '../home/install.js';
import { tryParseJson } from '../protocol/validate.js';

export interface Launch {
  command: string[];
  env: NodeJS.ProcessEnv;
  profile?: Profile;
  /** The primer, where it has to be typed. */
  primer?: string;
  /** The program does not wait for agx's MCP server before a turn, so its first mail must. */
  awaitsTools?: boolean;
}

export interface LaunchRequest {
  name: string;
  command: string[];
  env: NodeJS.ProcessEnv;
  cwd: string;
  profiles: Profile[];
  /** The name of a profile; by default it is found from the command. */
  profile?: string;
  bootstrap: boolean;
  /** Where the primer may be written. */
  primerFile: string;
}

/** The user's own arguments and environment, and what is added to them. */
interface Setup {
  args: string[];
  added: string[];
  env: NodeJS.ProcessEnv;
  /** Cleared by whatever passes it on. */
  primer?: string;
  awaitsTools?: boolean;
}

/** Rewrites the value of the user's last such flag that `merge` accepts, and returns whether there was one. */
function mergeInto({ args }: Setup, flags: string[], merge: (value: string) => string | undefined): boolean {
  for (let at = (args.includes('--') ? args.indexOf('--') : args.length) - 1; at >= 0; at--) {
    const [, name = '', inline] = /^(-[^=]*)(?:=(.*))?$/s.exec(args[at] ?? '') ?? [];
    const merged = flags.includes(name) ? merge(inline ?? args[at + 1] ?? '') : undefined;
    if (merged === undefined) continue;
    if (inline === undefined) args[at + 1] = merged;
    else args[at] = `${name}=${merged}`;
    return true;
  }
  return false;
}

function primeByFlag(setup: Setup, flag: string): void {
  const { primer, args } = setup;
  if (!primer) return;
  // Claude Code refuses the flag beside its file form. The MCP server's instructions carry the primer too.
  const hasFileForm = args.some((arg) => arg.split('=')[0] === `${flag}-file`);
  if (!hasFileForm && !mergeInto(setup, [flag], (value) => `${value}\n\n${primer}`)) setup.added.push(flag, primer);
  setup.primer = undefined;
}

function mcpServer({ bootstrap }: LaunchRequest): { command: string; args: string[] } {
  return { command: process.execPath, args: [commandScript(), 'mcp', ...(bootstrap ? [] : ['--no-bootstrap'])] };
}

function claude(setup: Setup, request: LaunchRequest): void {
  // A turn that begins without the tools ends in asking to use the shell. Even with `alwaysLoad`, a slow start can cause one.
  setup.awaitsTools = true;
  // With `=`, because these flags take a list and would swallow the user's prompt.
  setup.added.push(`--mcp-config=${JSON.stringify({ mcpServers: { agx: { ...mcpServer(request), alwaysLoad: true } } })}`, '--allowedTools=mcp__agx');
}

function codexConfigFiles({ env, cwd }: LaunchRequest): string[] {
  const home = env.CODEX_HOME || join(env.HOME || homedir(), '.codex');
  const files = listIfPresent(home).filter((file) => file.endsWith('.toml')).map((file) => join(home, file));
  for (let dir = cwd; dir !== dirname(dir); dir = dirname(dir)) files.push(join(dir, '.codex', 'config.toml'));
  return files;
}

function codex(setup: Setup, request: LaunchRequest): void {
  // Codex gives a server no variables but those named. A JSON string or array is valid TOML.
  const table = { ...mcpServer(request), env_vars: Object.keys(setup.env).filter((key) => key.startsWith('AGX_') && setup.env[key]), default_tools_approval_mode: 'approve' };
  setup.added.push(...Object.entries(table).flatMap(([key, value]) => ['-c', `mcp_servers.agx.${key}=${JSON.stringify(value)}`]));
  const { primer } = setup;
  if (!primer) return;
  const setting = (text: string): string => `developer_instructions=${JSON.stringify(text)}`;
  const merged = mergeInto(setup, ['-c', '--config'], (value) => {
    const own = /^developer_instructions\s*=\s*(.*)$/s.exec(value)?.[1];
    return own === undefined ? undefined : setting(`${tryParseJson(z.string(), own) ?? own.replace(/^('''|"""|')(.*)\1$/s, '$2')}\n\n${primer}`);
  });
  // The flag would replace instructions from a file, and only Codex knows which file counts. The MCP server's instructions remain.
  const inFile = codexConfigFiles(request).some((file) => /^\s*developer_instructions\s*=/m.test(readIfPresent(file) ?? ''));
  if (!merged && !inFile) setup.added.push('-c', setting(primer));
  setup.primer = undefined;
}

const opencodeConfig = z.looseObject({ instructions: z._default(z.array(z.string()), []), mcp: z._default(z.looseObject({}), {}) });

function opencode(setup: Setup, request: LaunchRequest): void {
  const own = tryParseJson(opencodeConfig, setup.env.OPENCODE_CONFIG_CONTENT || '{}');
  // What is not plain JSON is left as it is, and the primer is typed.
  if (!own) return;
  if (setup.primer) writeAtomic(request.primerFile, setup.primer, { durable: false });
  const { command, args } = mcpServer(request);
  // An agent that was started by another inherits that one's primer.
  const others = own.instructions.filter((file) => !/\/agents\/[^/]+\/primer\.md$/.test(file));
  const instructions = setup.primer ? [...others, request.primerFile] : others;
  setup.env.OPENCODE_CONFIG_CONTENT = JSON.stringify({ ...own, instructions, mcp: { ...own.mcp, agx: { type: 'local', command: [command, ...args] } } });
  setup.primer = undefined;
}

/** Gemini CLI is missing because it takes MCP servers only from the user's own files, or root's. */
const ATTACH_SERVER: Partial<Record<string, (setup: Setup, request: LaunchRequest) => void>> = { claude, codex, opencode };

export function prepareLaunch(request: LaunchRequest): Launch {
  const { name, command, profiles } = request;
  const detected = detectProfile(profiles, command);
  const profile = request.profile === undefined ? detected?.profile : namedProfile(profiles, request.profile);
  const attach = profile && ATTACH_SERVER[profile.name];
  // The program's own arguments begin after its name, and after the `--` that `npm exec` wants there.
  const start = detected?.at ? detected.at + (command[detected.at + 1] === '--' ? 2 : 1) : 1;
  const setup: Setup = { args: command.slice(start), added: [], env: { ...request.env }, primer: request.bootstrap ? primerText(name, { tools: attach !== undefined }) : undefined };
  attach?.(setup, request);
  if (profile?.primer_flag) primeByFlag(setup, profile.primer_flag);
  // Behind an unknown launcher, only the end of the line is sure to reach the program.
  const args = detected ? [...setup.added, ...setup.args] : [...setup.args, ...setup.added];
  return { command: [...command.slice(0, start), ...args], env: setup.env, profile, awaitsTools: setup.awaitsTools, primer: setup.primer && primerText(name, { typed: true }) };
}
