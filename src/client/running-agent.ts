import { Notifier } from '../home/notifier.js';
import { abortable, pause, poll, Scope } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { newsSubject } from '../hub/layout.js';
import { takeFromPool } from '../mail/pool.js';
import { dropQueue, queueInfo, waitingIn } from '../mail/queue.js';
import { ReceiveLoop } from '../mail/receive-loop.js';
import type { Letter, Sink } from '../mail/sink.js';
import { hasCode, messageOf } from '../protocol/errors.js';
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
  /** The hub answers, and will not feed this agent. */
  private isRefused = false;
  private readonly stopping = new Scope();
  private readonly lease: Lease;
  private readonly rz?: RzIntake;
  private sink?: Sink;
  private loop?: ReceiveLoop;
  private readonly tasks: Promise<unknown>[] = [];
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

  get allow(): string[] | undefined {
    return this.lease.terms.allow;
  }

  /** Tells live views to ask again. */
  readonly announce = (): void => this.session.link.current?.nc.publish(newsSubject(this.name));

  /** Runs `work` on every connection on which the name is held, until the agent closes. */
  alongside(work: (hub: Hub, signal: AbortSignal) => Promise<unknown>): void {
    const task = this.session.link.persist((hub, signal) => this.lease.establish(hub).then(() => work(hub, signal)), this.stopped, () => undefined);
    this.tasks.push(task.catch(() => undefined));
  }

  private async isFree(hub: Hub): Promise<boolean> {
    const queue = (await this.activity()).state === 'idle' && (await queueInfo(hub, this.name));
    return Boolean(queue && waitingIn(queue) === 0 && (await this.activity()).state === 'idle');
  }

  async activity(): Promise<Activity> {
    if (this.isRefused && this.trouble) return { state: 'busy', reason: `cannot receive: ${this.trouble}` };
    if (this.loop?.braking) return { state: 'loop', reason: 'loop' };
    return (await this.sink?.activity()) ?? { state: 'starting', reason: 'starting' };
  }

  personTyped(): void {
    if (!this.stopped.aborted) this.loop?.breakChain();
  }

  private async reportHeld(letter: Letter, why: 'loop' | 'long'): Promise<void> {
    this.announce();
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
      onResumed: this.announce,
      onHeld: (letter, why) => void this.reportHeld(letter, why).catch(() => undefined),
    });
    this.sink = sink;
    this.loop = loop;
    const onTrouble = (error: unknown): void => {
      const text = messageOf(error);
      // An outage ends by itself. A revoked machine, or a name that was taken meanwhile, needs a person.
      if (text !== this.trouble && hasCode(error, 'denied', 'refused')) void this.notifier.notify({ event: 'held', agent: name, text: `${name} gets no mail: ${text}` });
      this.isRefused = !hasCode(error, 'unreachable');
      this.setTrouble(text);
    };
    const receiving = session.link.persist(async (hub, signal) => {
      await lease.establish(hub);
      return loop.run(hub, signal, () => this.setTrouble(undefined));
    }, stop, onTrouble);
    this.tasks.push(receiving.catch(() => loop.close()), this.mindCourier());
    // A task of its own, so that the agent is back online after a reconnect even while a delivery is still under way.
    this.alongside((hub, signal) => (this.announce(), lease.keep(hub, signal)));
    const { rz } = this;
    if (rz) this.alongside((hub, signal) => rz.run(hub, signal));
    const taker = { name, allow: this.allow, isFree: (hub: Hub) => this.isFree(hub) };
    for (const tag of lease.terms.tags) this.alongside((hub, signal) => takeFromPool(hub, session.machine, tag, taker, signal));
  }

  /** A reboot ends the helper that sends spooled mail and timers. */
  private async mindCourier(): Promise<void> {
    for (; !this.stopped.aborted; await pause(COURIER_CHECK_MS, this.stopped)) await this.session.outbox.wakeCourier().catch(() => undefined);
  }

  /** Takes no more mail, and still holds the name. */
  stop(): void {
    this.stopping.close();
  }

  /** Finishes the delivery in flight, goes offline, and frees a temporary name unless it is coming back. */
  close(isComingBack = false): Promise<void> {
    return (this.closed ??= this.shutDown(isComingBack));
  }

  private async shutDown(isComingBack: boolean): Promise<void> {
    this.stop();
    await Promise.allSettled(this.tasks);
    const hub = this.session.link.current;
    const resign = async (): Promise<void> => {
      if (hub && !isComingBack && (await this.lease.resign(hub))) await Promise.all([dropQueue(hub, this.name), this.rz?.withdraw(hub)]);
      this.announce();
      await hub?.nc.flush();
    };
    // Without the hub, a temporary name lapses by itself.
    await abortable(resign(), AbortSignal.timeout(HUB_ANSWER_MS)).catch(() => undefined);
    this.lease.dispose();
  }
}
