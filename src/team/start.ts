// `agx run`: an agent in a new pane, or in the background.
import { rmSync } from 'node:fs';
import type { Session } from '../client/session.js';
import { inspect } from '../control/client.js';
import { forgetLastRun, readLastRun } from '../control/last-run.js';
import { spawnDetached } from '../home/detach.js';
import { poll } from '../home/waiting.js';
import { PANE_VARIABLE, surrounding } from '../panes/multiplexers.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { heldHere, localHolder } from '../registry/local-hold.js';
import { handOver, launchFile, readStatus, type Plan } from './plan.js';

/** Long enough for a first hub to be fetched, or a large repository to be checked out. */
const START_TIMEOUT_MS = 120_000;
/** A pane that has not taken its plan by then never will. */
const PICK_UP_MS = 20_000;
/** A program that cannot start, such as for a wrong flag, says so within this long. */
const FIRST_MOMENTS_MS = 1500;
/** ...and one that seems ready is still watched this long. */
const SHORTEST_LIFE_MS = 300;
const LAST_LINES = 20;

export interface Started {
  name: string;
  /** `tmux`, `zellij`, `cmux` or `background`. */
  where: string;
  pane: string | null;
  /** The wrapper's; null if the program has already finished. */
  pid: number | null;
}

export interface StartOptions {
  background?: boolean;
  /** Also wait this long for it to be ready for mail. */
  readyWithinMs?: number;
  warn: (text: string) => void;
}

async function launch({ home, link }: Session, plan: Plan, { background, warn }: StartOptions): Promise<Pick<Started, 'where' | 'pane'> & { file: string }> {
  const multiplexer = background ? undefined : surrounding(home.env);
  if (multiplexer) {
    const command = handOver(home, { ...plan, ownsPane: true }, link.target.setting);
    const file = command.at(-1) ?? '';
    try {
      return { where: multiplexer.kind, pane: await multiplexer.open(plan.name, plan.cwd, command), file };
    } catch (error) {
      rmSync(file, { force: true });
      warn(`could not open a pane (${messageOf(error)}), so ${plan.name} runs in the background`);
    }
  }
  const [node, ...args] = handOver(home, plan, link.target.setting);
  await spawnDetached(node, args, { env: { ...Object.fromEntries(Object.entries(home.env).filter(([key]) => !PANE_VARIABLE.test(key))), TERM: 'xterm-256color' } });
  return { where: 'background', pane: null, file: args.at(-1) ?? '' };
}

export async function startAgent(session: Session, plan: Plan, options: StartOptions): Promise<Started> {
  const [{ home, link }, { name }] = [session, plan];
  const holder = localHolder(session.home, name);
  if (holder) throw heldHere(name, holder);
  // Here rather than in the pane, so that a first download shows its progress and a bad address its error.
  await link.useOr(() => Promise.resolve(), () => undefined);
  forgetLastRun(home, name);
  const statusFile = launchFile(home);
  const { file, ...place } = await launch(session, { ...plan, statusFile }, options);
  const status = (await poll(() => readStatus(statusFile), PICK_UP_MS)) ?? (localHolder(session.home, name) && (await poll(() => readStatus(statusFile), START_TIMEOUT_MS)));
  for (const path of [file, statusFile]) rmSync(path, { force: true });
  if (!status) throw new AgxError('failed', `${name} did not start in ${place.where}: try agx agent with the same arguments, to see why`);
  if (status.error) throw new AgxError(status.error.code, status.error.message);

  const startedAt = performance.now();
  const hasSettled = async (): Promise<boolean> => readLastRun(home, name) !== undefined || (await inspect(session, name).then(({ state }) => state !== 'starting' && performance.now() - startedAt > SHORTEST_LIFE_MS, () => false));
  await poll(hasSettled, Math.max(FIRST_MOMENTS_MS, options.readyWithinMs ?? 0));
  const ended = readLastRun(home, name);
  const crash = ended && ended.code !== 0 && `${name} exited with code ${ended.code}. Its last output:\n${ended.lines.slice(-LAST_LINES).join('\n') || '(none)'}`;
  if (crash && !plan.restart) throw new AgxError('failed', crash);
  if (crash) options.warn(`it will be started again, until agx kill ${name}: ${crash}`);
  return { name, ...place, pid: ((!ended || Boolean(crash)) && localHolder(session.home, name)) || null };
}
