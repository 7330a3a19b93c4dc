import type { Session } from '../client/session.js';
import { openControl } from '../control/client.js';
import { sizeSchema } from '../control/frames.js';
import { splitKeys } from '../gate/keys.js';
import { makeTerminalRaw, terminalSize, undoModes } from '../pty-agent/console.js';

/** Ctrl-], as in telnet: no agent or shell has a use for it. */
const DETACH = '\x1d';

/** Follows the private modes in what passes, since only the agent has a screen model. */
function noteModes(modes: Map<number, boolean>, output: Buffer): void {
  for (const [, list = '', verb] of output.toString('latin1').matchAll(/\x1b\[\?([\d;]+)([hl])/g)) for (const mode of list.split(';')) modes.set(Number(mode), verb === 'h');
}

/** Lends this terminal to an agent until the person detaches or it ends. Returns what to tell them. */
export async function attach(session: Session, name: string, readOnly: boolean, stop: AbortSignal): Promise<string> {
  const { stdin, stdout } = process;
  const size = (): ReturnType<typeof terminalSize> => sizeSchema.safeParse(terminalSize()).data;
  const channel = await openControl(session, name, { op: 'attach', readOnly, size: size() });
  const modes = new Map<number, boolean>();
  let [detached, shown] = [false, false];
  const detach = (): void => ((detached = true), channel.close());
  const resize = (): void => channel.send({ size: size() });
  const onKeys = (data: Buffer): void => {
    const keys = splitKeys(data.toString());
    const at = keys.findIndex((key) => key === DETACH || (readOnly && (key === '\x03' || key === 'q')));
    const typed = at < 0 ? data : Buffer.from(keys.slice(0, at).join(''));
    if (!readOnly && typed.length > 0) channel.send({ input: typed.toString('base64') });
    if (at >= 0) detach();
  };
  const restore = makeTerminalRaw();
  stdin.on('data', onKeys).resume();
  process.on('SIGWINCH', resize);
  stop.addEventListener('abort', detach);
  try {
    await channel.result(({ output }) => {
      if (!output) return;
      const data = Buffer.from(output, 'base64');
      noteModes(modes, data);
      // Scrolls what was on the screen into the scrollback, before the picture clears it.
      if (!shown) stdout.write('\r\n'.repeat(terminalSize()?.rows ?? 0));
      shown = true;
      stdout.write(data);
    });
    return `${name} has exited.`;
  } catch (error) {
    if (!detached) throw error;
    return `Detached from ${name}, which goes on running.`;
  } finally {
    stop.removeEventListener('abort', detach);
    process.off('SIGWINCH', resize);
    stdin.off('data', onKeys).pause();
    if (shown) stdout.write(`${undoModes(modes)}\x1b[0m\x1b[r\x1b[999;1H\r\n`);
    restore();
  }
}
