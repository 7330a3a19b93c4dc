// Who has a terminal's keyboard, and whether they wait for input. Linux says both; elsewhere the gate goes by the screen.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { procStat } from '../home/processes.js';
import { hasCode } from '../protocol/errors.js';

/** System calls by what a thread blocked in one waits for: its first argument, an epoll set, or descriptors we cannot see. */
const SYSCALLS: Partial<Record<string, { read: number[]; epoll: number[]; poll: number[] }>> = {
  x64: { read: [0, 17, 19, 275], epoll: [232, 281, 441], poll: [7, 23, 270, 271] },
  arm64: { read: [63, 65, 67, 76], epoll: [22, 441], poll: [72, 73] },
};

function read(path: string): string {
  return readFileSync(`/proc/${path}`, 'utf8');
}

function family(pid: number): number[] {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((thread) => read(`${pid}/task/${thread}/children`).split(' ').filter(Boolean));
  return [pid, ...children.flatMap((child) => family(Number(child)))];
}

function isTerminal(pid: number, fd: number, terminal: string): boolean {
  return [terminal, '/dev/tty'].includes(readlinkSync(`/proc/${pid}/fd/${fd}`));
}

function threadReads(pid: number, thread: string, terminal: string): boolean | undefined {
  const calls = SYSCALLS[process.arch];
  const [call = NaN, first = NaN] = read(`${pid}/task/${thread}/syscall`).split(' ').map(Number);
  if (!calls) return undefined;
  // A poll or select of no descriptors is a sleep.
  if (calls.poll.includes(call)) return first === 0 ? false : undefined;
  if (calls.read.includes(call)) return isTerminal(pid, first, terminal);
  if (!calls.epoll.includes(call)) return false;
  return [...read(`${pid}/fdinfo/${first}`).matchAll(/^tfd:\s*(\d+) events:\s*\w*[13579bdf] /gm)].some(([, fd]) => isTerminal(pid, Number(fd), terminal));
}

/** Whether `root` or a process that it started is waiting for input from `terminal`. Undefined if that cannot be told. */
export function isReading(root: number, terminal: string): boolean | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    let answer: boolean | undefined = false;
    for (const pid of family(root)) {
      // A stopped process still shows the call that it was in.
      if (/^t$/i.test(procStat(pid)[0] ?? '')) continue;
      for (const thread of readdirSync(`/proc/${pid}/task`)) {
        const reads = threadReads(pid, thread, terminal);
        if (reads) return true;
        if (reads === undefined) answer = undefined;
      }
    }
    return answer;
  } catch (error) {
    // A process that ended during the look was not waiting; one that we may not inspect might be.
    return hasCode(error, 'ENOENT', 'ESRCH') && existsSync(`/proc/self/task/${process.pid}/children`) ? false : undefined;
  }
}

/** To these, each character of a message would be a command, or an edit to someone's file. */
const PAGERS_AND_EDITORS = /^(less|more|most|pager|editor|view|n?vim?(\.\w+)?|nano|pico|micro|hx|emacs(client)?)$/;

/** The pager or editor that has the keyboard. A REPL or an agent starts one in its own job, where it is no guest. */
export function pagerOrEditor(root: number): string | undefined {
  try {
    const keyboardJob = procStat(root)[5];
    return family(root).filter((pid) => procStat(pid)[2] === keyboardJob).map((pid) => read(`${pid}/comm`).trim()).find((name) => PAGERS_AND_EDITORS.test(name));
  } catch {
    return undefined;
  }
}

/** The threads of `root` and of all that it started. None where the system does not say. */
export function threadsOf(root: number): string[] {
  try {
    return family(root).flatMap((pid) => readdirSync(`/proc/${pid}/task`).map((thread) => `${pid}/task/${thread}`));
  } catch {
    return [];
  }
}

/** Stays the same for as long as none of these threads runs. Undefined if that cannot be told. */
export function runStamp(threads: string[]): string | undefined {
  try {
    const stamp = threads.map((thread) => read(`${thread}/schedstat`)).join('');
    return /[1-9]/.test(stamp) ? stamp : undefined;
  } catch {
    return undefined;
  }
}

/** The leader of the job that has the keyboard of the terminal that `pid` is on. */
export function foregroundJob(pid: number): { pid: number; command: string[] } | undefined {
  try {
    const ps = (field: string, of: number): string => execFileSync('ps', ['-o', `${field}=`, '-p', String(of)], { encoding: 'utf8' }).trim();
    const leader = Number(process.platform === 'linux' ? procStat(pid)[5] : ps('tpgid', pid));
    if (!(leader > 0)) return undefined;
    try {
      return { pid: leader, command: process.platform === 'linux' ? read(`${leader}/cmdline`).split('\0').filter(Boolean) : ps('args', leader).split(' ') };
    } catch {
      // A pipeline can outlive its leader.
      return { pid: leader, command: [] };
    }
  } catch {
    return undefined;
  }
}
