import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import type { Home } from '../home/home.js';
import { withLock } from '../home/lock.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { nameToken } from '../protocol/names.js';

const GIT_WAIT_MS = 120_000;

export interface Worktree {
  /** The caller's place in the repository, inside the worktree. */
  cwd: string;
  /** Removes it only if that loses nothing. Returns why not, otherwise. */
  tidy(): Promise<string | undefined>;
}

export async function openWorktree(home: Home, name: string, from: string, wanted: string): Promise<Worktree> {
  const git = async (cwd: string, ...args: string[]): Promise<string> => (await promisify(execFile)('git', args, { cwd, env: home.env })).stdout.trimEnd();
  const succeeds = (cwd: string, ...args: string[]): Promise<boolean> => git(cwd, ...args).then(() => true, () => false);
  const branch = wanted || `agx/${name}`;
  try {
    const [root = '', prefix = ''] = (await git(from, 'rev-parse', '--show-toplevel', '--show-prefix')).split('\n');
    const parent = home.path('worktrees', `${basename(root)}-${createHash('sha256').update(root).digest('hex').slice(0, 6)}`);
    const dir = join(parent, nameToken(name));
    await git(root, 'check-ref-format', '--branch', branch);
    // Several agents often start at once, and git does not wait for its own locks.
    await withLock(join(parent, '.lock'), GIT_WAIT_MS, async () => {
      if (!existsSync(dir)) await git(root, 'worktree', 'add', ...((await succeeds(root, 'show-ref', '--verify', `refs/heads/${branch}`)) ? [dir, branch] : ['-b', branch, dir]));
      else if (wanted && (await git(dir, 'branch', '--show-current')) !== branch) throw new Error(`${dir} holds earlier work on another branch: finish it, and run git worktree remove`);
    });
    return {
      cwd: existsSync(join(dir, prefix)) ? join(dir, prefix).replace(/\/$/, '') : dir,
      async tidy() {
        // Ignored files count: they may be notes or settings.
        if (await git(dir, 'status', '--porcelain', '--ignored', '--untracked-files=normal')) return `Kept the worktree ${dir}: it has uncommitted files.`;
        if (!(await succeeds(root, 'merge-base', '--is-ancestor', await git(dir, 'rev-parse', 'HEAD'), 'HEAD'))) return `Kept the worktree ${dir}: its work is not merged.`;
        await git(root, 'worktree', 'remove', dir);
        if (!wanted) await succeeds(root, 'branch', '-d', branch);
        return undefined;
      },
    };
  } catch (error) {
    throw new AgxError('invalid', `cannot make a worktree for ${name}: ${/fatal: (.*)/.exec(messageOf(error))?.[1] ?? messageOf(error)}`);
  }
}
