// A live picture of the hub, for `top` and the dashboard. It is redrawn on events, not by polling.
import { pause, Wakeup } from '../home/waiting.js';
import { overhear } from '../hub/answering.js';
import { hubNow } from '../hub/clock.js';
import type { Hub } from '../hub/hub.js';
import { ALL_MAIL, bucketSubject, MAIL_STREAM, newsSubject, parseMailSubject, parseReceiptSubject } from '../hub/layout.js';
import { backwards, type Stored } from '../hub/streams.js';
import { describeAll } from '../mail/describe.js';
import { lastSequence, watchMail } from '../mail/lookup.js';
import type { Message } from '../mail/message.js';
import { watchReceipts } from '../mail/receipts.js';
import { messageOf } from '../protocol/errors.js';
import { nameOfToken } from '../protocol/names.js';
import { probe } from '../registry/presence.js';
import { listAgents } from './agents.js';
import { needsPerson } from './needs-person.js';
import type { Session } from './session.js';
import type { AgentInfo } from './types.js';

/** Bursts of events are drawn together. */
const GATHER_MS = 100;
/** An agent that is killed, or a hub that freezes, raises no event. */
const RECHECK_MS = 3000;

export class Board {
  /** Those that need a person first, then those online. */
  agents: AgentInfo[] = [];
  /** The latest, oldest first. */
  messages: (Message & { seq: number })[] = [];
  /** Why the picture may be out of date. */
  trouble: string | undefined = 'connecting to the hub';
  /** The hub's clock less this machine's. */
  clockOffset = 0;
  readonly changed = new Wakeup();

  constructor(
    private readonly session: Session,
    private readonly size: number,
  ) {}

  /** Until `stop` aborts, through any outage. */
  async run(stop: AbortSignal): Promise<void> {
    await this.session.link.persist((hub, signal) => this.follow(hub, signal), stop, (error) => this.update({ trouble: messageOf(error) })).catch(() => undefined);
  }

  private update(change: Partial<Pick<Board, 'agents' | 'messages' | 'trouble'>>): void {
    Object.assign(this, change);
    const rank = (agent: AgentInfo): number => (needsPerson(agent) ? 0 : agent.online ? 1 : 2);
    this.agents = this.agents.toSorted((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
    this.changed.notify();
  }

  private async follow(hub: Hub, signal: AbortSignal): Promise<never> {
    const [events, dirty] = [new Wakeup(), new Set<string>()];
    const touch = (name: string): void => (dirty.add(name), events.notify());
    const mail = new Map<number, Stored>();
    overhear(hub, newsSubject(), signal, ({ subject }) => {
      const name = nameOfToken(subject.split('.').at(-1) ?? '');
      touch(name);
      this.showState(hub, name).catch(() => undefined);
    });
    overhear(hub, bucketSubject('names', '*'), signal, () => touch(''));
    watchReceipts(hub, undefined, signal, (subject) => touch(parseReceiptSubject(subject).name));
    const last = await lastSequence(hub);
    for await (const stored of backwards(hub, MAIL_STREAM, ALL_MAIL, this.size)) if (mail.set(stored.seq, stored).size >= this.size) break;
    const arriving = async (): Promise<never> => {
      for await (const stored of watchMail(hub, {}, last, signal)) {
        if (mail.set(stored.seq, stored).size > this.size) mail.delete(Math.min(...mail.keys()));
        touch(parseMailSubject(stored.subject).to);
      }
      throw signal.reason;
    };
    const redrawing = async (): Promise<never> => {
      for (let known = new Map<number, Message>(); ; ) {
        const [began, names] = [performance.now(), new Set(dirty)];
        dirty.clear();
        known = await this.redraw(hub, [...mail.values()], known, names);
        // At most half of the time goes on drawing, however large the hub.
        await pause(Math.max(GATHER_MS, Math.min(performance.now() - began, RECHECK_MS / 3)), signal);
        if (dirty.size === 0) await events.next(signal, RECHECK_MS);
        signal.throwIfAborted();
      }
    };
    return Promise.race([arriving(), redrawing()]);
  }

  /** One agent's state shows at once, however long the whole list takes. */
  private async showState(hub: Hub, name: string): Promise<void> {
    const live = await probe(hub, name);
    this.update({ agents: this.agents.map((agent) => (agent.name === name ? { ...agent, online: Boolean(live), state: live?.state ?? 'offline' } : agent)) });
  }

  private async redraw(hub: Hub, mail: Stored[], known: Map<number, Message>, dirty: Set<string>): Promise<Map<number, Message>> {
    const mayHaveChanged = ({ seq, subject }: Stored): boolean => (known.get(seq)?.status ?? 'queued') === 'queued' || dirty.has(parseMailSubject(subject).to);
    const [agents, described, now] = await Promise.all([listAgents(this.session), describeAll(hub, this.session.machine, mail.filter(mayHaveChanged)), hubNow(hub).then((time) => time - Date.now())]);
    const fresh = new Map(described.map(({ seq, message, taken }) => [seq, taken ? null : message]));
    const current = mail.flatMap(({ seq }): [number, Message][] => {
      const message = fresh.has(seq) ? fresh.get(seq) : known.get(seq);
      return message ? [[seq, message]] : [];
    });
    this.clockOffset = now;
    this.update({ agents, trouble: undefined, messages: current.sort(([a], [b]) => a - b).map(([seq, message]) => ({ ...message, seq })) });
    return new Map(current);
  }
}
