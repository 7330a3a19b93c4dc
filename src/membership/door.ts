// A helper on the hub's machine that answers joins. It runs only while an invite is open and the hub is not stopped.
import type { Session } from '../client/session.js';
import { whileHolding } from '../home/lock.js';
import { pause } from '../home/waiting.js';
import type { Hub } from '../hub/hub.js';
import { joinInbox, joinSubject } from '../hub/layout.js';
import { changeRoster, expectsJoin } from '../hub/managed.js';
import { liveInvites, readRoster, type Roster } from '../hub/members.js';
import { AgxError, hasCode, messageOf } from '../protocol/errors.js';
import { tryParseJson } from '../protocol/validate.js';
import { listMachines, publishMachine, type Listed } from '../registry/machine-list.js';
import { EXPIRED, knockSchema, USED, type Knock, type Welcome } from './handshake.js';

const CHECK_MS = 250;

function chooseLabel({ label, exact, key }: Knock, known: Pick<Listed, 'label' | 'key'>[]): string {
  const isFree = (wanted: string): boolean => known.every((other) => other.label !== wanted || other.key === key);
  if (exact && !isFree(label)) throw new AgxError('refused', `the label ${label} is another machine's on this hub: choose another with --machine. The code is still good`);
  if (exact) return label;
  for (let count = 1; ; count++) {
    const numbered = count === 1 ? (known.find((other) => other.key === key)?.label ?? label) : `${label.slice(0, 58)}-${count}`;
    if (isFree(numbered)) return numbered;
  }
}

function admit(roster: Roster, inviteKey: string, knock: Knock, listed: Listed[]): string {
  const invite = liveInvites(roster).find(({ nkey }) => nkey === inviteKey);
  if (!invite || invite.used) throw new AgxError('denied', invite ? USED : EXPIRED);
  // The server refuses a configuration that has one login twice.
  if ([...roster.members, ...roster.invites].some(({ nkey }) => nkey === knock.nkey)) throw new AgxError('refused', 'that login is in use');
  const label = chooseLabel({ ...knock, label: knock.label.toLowerCase() }, [...listed, ...roster.members]);
  invite.used = true;
  roster.members = [...roster.members.filter((member) => member.label !== label), { label, key: knock.key, nkey: knock.nkey }];
  return label;
}

async function welcome({ home, machine }: Session, hub: Hub, inviteKey: string, request: string): Promise<Welcome> {
  try {
    const knock = tryParseJson(knockSchema, request);
    if (!knock) throw new AgxError('refused', "the hub's machine does not understand this request: use the same version of agx on both");
    const owner = { label: await machine.label(hub), key: machine.key.publicKey };
    if (knock.key === owner.key) throw new AgxError('refused', "this machine has the key of the hub's own machine, so it cannot join it: run agx join on the other machine, or with a new AGX_HOME");
    const listed = await listMachines(hub);
    const label = await changeRoster(home, (roster) => admit(roster, inviteKey, knock, listed));
    await publishMachine(hub, { label, key: knock.key });
    return { label, owner };
  } catch (error) {
    return { code: hasCode(error, 'denied') ? 'denied' : 'refused', error: messageOf(error) };
  }
}

export async function keepDoor(session: Session): Promise<void> {
  const { home, link } = session;
  const isOpen = (): boolean => expectsJoin(home);
  const answer = async (hub: Hub): Promise<void> => {
    const knocks = hub.nc.subscribe(joinSubject('*'));
    const answering = (async () => {
      for await (const knock of knocks) {
        const inviteKey = knock.subject.split('.').at(-1) ?? '';
        if (knock.reply?.startsWith(`${joinInbox(inviteKey)}.`)) knock.respond(JSON.stringify(await welcome(session, hub, inviteKey, knock.string())));
      }
    })().catch(() => undefined);
    while (isOpen() && !hub.lost.aborted) await pause(CHECK_MS, hub.lost);
    await knocks.drain();
    await answering;
    await hub.nc.flush();
  };
  await whileHolding(home.path('hub', 'door.lock'), isOpen, async () => {
    await link.use(answer, { background: true }).catch(() => pause(CHECK_MS));
    // Takes the logins of expired invites away.
    const roster = readRoster(home);
    if (liveInvites(roster).length < roster.invites.length) await changeRoster(home, () => undefined);
  });
}
