import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

/** The folder of agx's package.json, whether this code runs from the source, the library build or the bundle. */
export function packageRoot(): string {
  let dir = import.meta.dirname;
  while (!existsSync(join(dir, 'package.json')) && dir !== dirname(dir)) dir = dirname(dir);
  return dir;
}

export function commandScript(): string {
  return join(packageRoot(), 'dist', 'agx.cjs');
}

/** Shared by all of a user's homes. Everything in it can be made again. */
export function cacheDir(env: NodeJS.ProcessEnv): string {
  return env.AGX_CACHE || join(env.XDG_CACHE_HOME || join(env.HOME || homedir(), '.cache'), 'agx');
}
