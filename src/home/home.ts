import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { nameToken } from '../protocol/names.js';
import { defaultConfig, loadConfig, type Config } from './config.js';

const FILE_VARIABLE = /^AGX_(CACHE|HUB_(CREDS|CA|CERT|KEY))$/;

/** One `AGX_HOME`, which is one machine. */
export class Home {
  private constructor(
    readonly dir: string,
    readonly config: Config,
    /** The environment that this home's settings come from. */
    readonly env: NodeJS.ProcessEnv,
  ) {}

  static async open(env: NodeJS.ProcessEnv, dir = env.AGX_HOME, onBadConfig?: (problem: string) => void): Promise<Home> {
    const root = resolve(dir || join(env.HOME || homedir(), '.agx'));
    const config = await loadConfig(join(root, 'config.toml')).catch((error: Error) => {
      if (!onBadConfig) throw error;
      onBadConfig(error.message);
      return defaultConfig();
    });
    return new Home(root, config, env);
  }

  /** The environment for a process that runs in another folder, and must find the same files. */
  get childEnv(): NodeJS.ProcessEnv {
    const files = Object.entries(this.env).flatMap(([key, value]) => (value && FILE_VARIABLE.test(key) ? [[key, resolve(value)] as const] : []));
    return { ...this.env, ...Object.fromEntries(files), AGX_HOME: this.dir };
  }

  path(...parts: string[]): string {
    return join(this.dir, ...parts);
  }

  agentPath(name: string, ...parts: string[]): string {
    return this.path('agents', nameToken(name), ...parts);
  }
}
