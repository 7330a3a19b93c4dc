import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { nameToken } from '../protocol/names.js';
import { loadConfig, type Config } from './config.js';

/** One `AGX_HOME`, which is one machine. */
export class Home {
  private constructor(
    readonly dir: string,
    readonly config: Config,
    /** The environment that this home's settings come from. */
    readonly env: NodeJS.ProcessEnv,
  ) {}

  static async open(env: NodeJS.ProcessEnv, dir = env.AGX_HOME): Promise<Home> {
    const root = resolve(dir || join(env.HOME || homedir(), '.agx'));
    return new Home(root, await loadConfig(join(root, 'config.toml')), env);
  }

  path(...parts: string[]): string {
    return join(this.dir, ...parts);
  }

  agentPath(name: string, ...parts: string[]): string {
    return this.path('agents', nameToken(name), ...parts);
  }
}
