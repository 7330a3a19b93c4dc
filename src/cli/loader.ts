// Loads the commands with V8's compiled code from an earlier run, which saves a third of a short command's time.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { cacheDir } from '../home/install.js';

/** A digest of the commands' bundle, set by the build. V8 itself checks only the length of the source. */
declare const AGX_BUILD: string;

/** Each has its own cache, with just the functions that it calls. */
const FREQUENT = ['send', 'reply', 'ask', 'inbox', 'read', 'receipt', 'ps'];

function readCache(file: string): Buffer | undefined {
  try {
    // It is code, so another user's is not run, as under sudo.
    return statSync(file).uid === process.getuid?.() ? readFileSync(file) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(dir: string, file: string, script: Script): void {
  const draft = `${file}.${process.pid}`;
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    for (const old of readdirSync(dir)) if (!old.startsWith(AGX_BUILD)) rmSync(join(dir, old), { force: true });
    writeFileSync(draft, script.createCachedData(), { mode: 0o600, flush: true });
    renameSync(draft, file);
  } catch {
    // A read-only or full disk costs only speed.
  }
}

export function loadCommands(command: string): void {
  const [filename, dir] = [join(import.meta.dirname, 'commands.cjs'), join(cacheDir(process.env), 'compiled')];
  if (!FREQUENT.includes(command)) return void module.require(filename);
  const file = join(dir, `${AGX_BUILD}-${process.version}-${process.arch}-${command}`);
  const cachedData = readCache(file);
  // The bundle is ASCII, and latin1 is the quickest to decode.
  const script = new Script(`(function (require, __dirname) {${readFileSync(filename, 'latin1')}\n})`, { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) process.once('exit', (code) => code === 0 && writeCache(dir, file, script));
  (script.runInThisContext() as (load: (id: string) => unknown, dirname: string) => void)((id) => module.require(id), import.meta.dirname);
}
