import { Notifier } from '../home/notifier.js';
import { abortable, pause, poll, Scope } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { dropQueue, queueInfo } from '../mail/queue.js';
import { ReceiveLoop } from '../mail/receive-loop.js';
import type { Letter, Sink } from '../mail/sink.js';
import { messageOf } from '../protocol/errors.js';
import { parseAllowList, parseName } from '../protocol/names.js';
import { Lease, type Terms } from '../registry/lease.js';
import type { Activity } from '../registry/presence.js';
import { RzIntake } from '../rz/intake.js';
import { heldText, tellPerson } from './held-mail.js';
import { answer } from './sending.js';
import type { Session } from './session.js';

/** A hub that does not answer must not hold up an exit or a health check. */
const HUB_ANSWER_MS = 2000;
const COURIER_CHECK_MS = 10_000;

export interface AgentSpec {
  name: string;
  type: string;
  permanent?: boolean;
  tags?: string[];
  /** `name` or `name@machine`. Mail from anyone else is rejected. */
  allow?: string[];
  /** Also take what rz publishes for this name, marked unverified. */
  acceptUnsigned?: boolean;
  cwd?: string;
  /** Hears why mail cannot flow, and undefined when it flows again. */
  onTrouble?: (trouble: string | undefined) => void;
}

/** A name that is held, with the receive loop that feeds its sink. Every kind of agent is one of these. */
export class RunningAgent {
  readonly name: string;
  /** Acts under the agent's name. */
  readonly session: Session;
  readonly notifier: Notifier;
  /** Why mail cannot flow now. */
  private trouble: string | undefined = 'connecting';
  private readonly stopping = new Scope();
  private readonly lease: Lease;
  private readonly rz?: RzIntake;
  private sink?: Sink;
  private loop?: ReceiveLoop;
  private running?: Promise<unknown>;
  private closed?: Promise<void>;

  private constructor(session: Session, private readonly spec: AgentSpec) {
    const { type, permanent = false, tags = [], allow, cwd = process.cwd() } = spec;
    this.name = parseName(spec.name);
    this.session = session.as(this.name);
    this.notifier = new Notifier(session.home);
    const terms: Terms = { name: this.name, type, permanent, tags: tags.map((tag) => parseName(tag, 'tag')), allow: allow && parseAllowList(allow) };
    this.lease = new Lease(session.machine, terms, async () => ({ ...(await this.activity()), cwd }));
    this.rz = spec.acceptUnsigned ? new RzIntake(session.machine, { ...terms, name: spec.name }) : undefined;
  }

  /** Takes the name, or throws and holds nothing. While the hub is away, the name is taken here only. Mail flows once `serve` is called. */
  static async claim(session: Session, spec: AgentSpec): Promise<RunningAgent> {
    const agent = new RunningAgent(session, spec);
    try {
      const enrol = async (hub: Hub): Promise<void> => {
        await agent.lease.establish(hub);
        await agent.rz?.enrol(hub);
      };
      await session.link.useOr(enrol, (error) => agent.setTrouble(messageOf(error)));
      return agent;
    } catch (error) {
      await agent.close();
      throw error;
    }
  }

  /** Aborts when the agent begins to close. */
  get stopped(): AbortSignal {
    return this.stopping.signal;
  }

  async activity(): Promise<Activity> {
    if (this.loop?.braking) return { state: 'loop', reason: 'loop' };
    return (await this.sink?.activity()) ?? { state: 'starting', reason: 'starting' };
  }

  personTyped(): void {
    if (!this.stopped.aborted) this.loop?.breakChain();
  }

  private async reportHeld(letter: Letter, why: 'loop' | 'long'): Promise<void> {
    const reason = why === 'loop' ? why : ((await this.activity()).reason ?? 'busy');
    // A service that polls holds its own mail.
    if (reason === 'poll') return;
    const text = heldText(this.session, letter, reason);
    await this.notifier.notify({ event: why === 'loop' ? why : 'held', agent: this.name, text });
    await tellPerson(this.session, `${why} ${letter.message.id}`, text);
  }

  /** Why mail cannot flow, having asked the hub just now: a frozen one still looks connected. */
  async checkFlow(): Promise<string | undefined> {
    const hub = this.session.link.current;
    if (this.trouble || !hub) return this.trouble ?? 'the connection to the hub was lost';
    const asking = abortable(queueInfo(hub, this.name), AbortSignal.timeout(HUB_ANSWER_MS));
    return asking.then((queue) => (queue ? undefined : 'the mailbox is being set up again'), () => `the hub at ${hub.address} does not answer`);
  }

  /** Waits a little for mail to flow, so that what is said next about the agent is true. */
  async untilFlowing(): Promise<void> {
    await poll(() => this.trouble !== 'connecting', HUB_ANSWER_MS);
  }

  private setTrouble(trouble: string | undefined): void {
    if (trouble !== this.trouble) this.spec.onTrouble?.(trouble);
    this.trouble = trouble;
  }

  /** Delivers mail to `sink` until `close`, through any outage. */
  serve(sink: Sink): void {
    const { session, name, lease } = this;
    const stop = this.stopping.signal;
    const loop = new ReceiveLoop(session.machine, {
      name,
      policy: { allow: lease.terms.allow, refuseUnsigned: !this.spec.acceptUnsigned },
      sink,
      stop,
      answerPing: (ping) => answer(session, ping, { kind: 'pong' }),
      onHeld: (letter, why) => void this.reportHeld(letter, why).catch(() => undefined),
    });
    this.sink = sink;
    this.loop = loop;
    const onTrouble = (error: unknown): void => this.setTrouble(messageOf(error));
    // Two tasks, so that the agent is back online after a reconnect even while a delivery is still under way.
    const online = session.link.persist((hub, signal) => lease.keep(hub, signal), stop, () => undefined);
    const receiving = session.link.persist(async (hub, signal) => {
      await lease.establish(hub);
      return loop.run(hub, signal, () => this.setTrouble(undefined));
    }, stop, onTrouble);
    const { rz } = this;
    const importing = rz && session.link.persist((hub, signal) => lease.establish(hub).then(() => rz.run(hub, signal)), stop, () => undefined);
    const minding = (async () => {
      // A reboot ends the helper that sends spooled mail and timers.
      for (; !stop.aborted; await pause(COURIER_CHECK_MS, stop)) await session.outbox.wakeCourier().catch(() => undefined);
    })();
    this.running = Promise.allSettled([online, receiving, importing, minding]).then(() => loop.close());
  }

  /** Finishes the delivery in flight, goes offline, and frees a temporary name. */
  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    this.stopping.close();
    await this.running;
    const hub = this.session.link.current;
    const resign = async (): Promise<void> => {
      if (hub && (await this.lease.resign(hub))) await Promise.all([dropQueue(hub, this.name), this.rz?.withdraw(hub)]);
    };
    // Without the hub, a temporary name lapses by itself.
    await abortable(resign(), AbortSignal.timeout(HUB_ANSWER_MS)).catch(() => undefined);
    this.lease.dispose();
  }
}
