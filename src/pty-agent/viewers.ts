import type { Channel } from '../control/channel.js';
import type { Request } from '../control/frames.js';
import { withoutAnswers } from '../gate/keys.js';
import type { Program } from './program.js';
import type { Size } from './pty.js';

/** A viewer that is further behind than this gets a fresh picture instead of all that it missed. */
const MAX_BEHIND_BYTES = 256 * 1024;
const GATHER_MS = 4;
const CATCH_UP_MS = 100;
const SNAPSHOT_SCROLLBACK = 500;
/** The mouse encodings, which a snapshot leaves out. */
const EXTRA_MODES = [1006, 1016];

class Viewer {
  /** Set if its terminal may change the program's size. */
  size?: Size;
  private pending: Buffer[] = [];
  private bytes = 0;
  private isStale = true;
  private timer?: NodeJS.Timeout;

  constructor(private readonly channel: Channel, private readonly snapshot: (send: (picture: string, size: Size) => void) => void) {}

  push(data: Buffer): void {
    if ((this.bytes += data.length) > MAX_BEHIND_BYTES) this.redraw(CATCH_UP_MS);
    else if (!this.isStale) this.pending.push(data);
    this.timer ??= setTimeout(this.flush, GATHER_MS);
  }

  redraw(afterMs = 0): void {
    [this.isStale, this.pending, this.bytes] = [true, [], 0];
    this.timer ??= setTimeout(this.flush, afterMs);
  }

  readonly flush = (): void => {
    if (this.channel.closed.aborted) return;
    if (this.channel.backlog > MAX_BEHIND_BYTES) {
      this.timer = undefined;
      return this.redraw(CATCH_UP_MS);
    }
    if (!this.isStale) return this.sendPending();
    // What comes from now on follows the picture. The timer stays set until that is sent.
    [this.isStale, this.bytes] = [false, 0];
    this.snapshot((picture, size) => {
      this.channel.send({ size, output: Buffer.from(picture).toString('base64') });
      this.timer = setTimeout(this.flush, this.isStale ? CATCH_UP_MS : 0);
    });
  };

  sendPending(): void {
    if (this.pending.length > 0) this.channel.send({ output: Buffer.concat(this.pending).toString('base64') });
    [this.pending, this.bytes, this.timer] = [[], 0, undefined];
  }
}

/** Those who have attached to a program. Its screen is as large as fits every terminal that may type into it. */
export class Viewers {
  private readonly all = new Set<Viewer>();
  private serializer?: Promise<{ serialize(options: { scrollback: number }): string }>;

  constructor(
    private readonly program: Program,
    /** Of the wrapper's own terminal, if it has one. */
    private readonly ownSize: () => Size | undefined,
  ) {}

  get any(): boolean {
    return this.all.size > 0;
  }

  show(data: Buffer): void {
    for (const viewer of this.all) viewer.push(data);
  }

  readonly fit = (): void => {
    const sizes = [this.ownSize(), ...[...this.all].map(({ size }) => size)].filter((size) => size !== undefined);
    const { cols, rows } = this.program.pty.size;
    const size = { cols: Math.min(...sizes.map((each) => each.cols)), rows: Math.min(...sizes.map((each) => each.rows)) };
    if (sizes.length === 0 || (size.cols === cols && size.rows === rows)) return;
    this.program.resize(size);
    for (const viewer of this.all) viewer.redraw();
  };

  private async newViewer(channel: Channel): Promise<Viewer> {
    const { screen } = this.program;
    const serializer = await (this.serializer ??= import('@xterm/addon-serialize').then(({ SerializeAddon }) => {
      const addon = new SerializeAddon();
      screen.terminal.loadAddon(addon);
      return addon;
    }));
    return new Viewer(channel, (send) => this.program.whenParsed(() => {
      const modes = EXTRA_MODES.filter((mode) => screen.modes.get(mode)).map((mode) => `\x1b[?${mode}h`).join('');
      const picture = serializer.serialize({ scrollback: SNAPSHOT_SCROLLBACK });
      send(`\x1b[?1049l\x1b[0m\x1b[r\x1b[H\x1b[2J${picture}${modes}\x1b[?25${screen.cursorVisible ? 'h' : 'l'}`, { cols: screen.terminal.cols, rows: screen.terminal.rows });
    }));
  }

  /** Resolves with the exit code when the program ends. */
  async serve({ readOnly, size }: Extract<Request, { op: 'attach' }>, channel: Channel): Promise<{ code: number } | undefined> {
    const viewer = await this.newViewer(channel);
    const listen = async (): Promise<undefined> => {
      for await (const frame of channel) {
        if (readOnly) continue;
        if (frame.input && !this.program.input(withoutAnswers(Buffer.from(frame.input, 'base64')))) await this.program.drained.next(channel.closed);
        if (!frame.size) continue;
        viewer.size = frame.size;
        this.fit();
        viewer.redraw();
      }
    };
    if (!readOnly) viewer.size = size;
    this.all.add(viewer);
    this.fit();
    viewer.redraw();
    try {
      return await Promise.race([listen(), this.program.pty.exited.then((code) => (viewer.sendPending(), { code }))]);
    } finally {
      this.all.delete(viewer);
      this.fit();
    }
  }
}
