// A channel to an agent on another machine. The request is a signed message in the hub's log, and names a nonce
// that the agent has just made and takes once. Every later frame is signed with that nonce and its own number.
import * as z from 'zod/mini';
import type { RunningAgent } from '../client/running-agent.js';
import type { Session } from '../client/session.js';
import { poll, Scope, untilAborted } from '../home/waiting.js';
import { answerRequests, overhear } from '../hub/answering.js';
import { isNoResponders } from '../hub/failures.js';
import type { Hub } from '../hub/hub.js';
import { controlSubject } from '../hub/layout.js';
import { nextCopy } from '../mail/copies.js';
import { publish } from '../mail/publish.js';
import { addFact } from '../mail/receipts.js';
import { signedBy, verify } from '../mail/verify.js';
import { buildEnvelope, CONTROL_KIND, idSchema, newId } from '../protocol/envelope.js';
import { AgxError } from '../protocol/errors.js';
import { tryParseJson, validate } from '../protocol/validate.js';
import { absence, claimEntry } from '../registry/claims.js';
import type { Machine } from '../registry/machine.js';
import { probe } from '../registry/presence.js';
import { answerRequest, Channel, errorFrame, type Handlers } from './channel.js';
import { accessFor, frameSchema, requestSchema, type Access, type Frame, type Request } from './frames.js';

const FRAME_TAG = 'agx-control-v1';
const NONCE_LIFE_MS = 30_000;
const MAX_NONCES = 64;
const ANSWER_MS = 5000;
/** Each side sends a frame this often, and gives up after three times as long without one. */
const PULSE_MS = 5000;
/** Keeps a frame, in base64, inside a server's default limit of 1 MB. */
const MAX_OUTPUT_CHARACTERS = 256 * 1024;

/** What the log shows of a request. */
function inWords(request: Request): string {
  return request.op === 'attach' && request.readOnly ? 'attach, read-only' : request.op;
}

const bodySchema = z.object({ nonce: idSchema, request: requestSchema, text: z.string() }).check(z.refine(({ request, text }) => text === inWords(request)));
const callSchema = z.object({ id: z.optional(idSchema) });
const helloSchema = z.object({ nonce: idSchema });
const signedSchema = z.looseObject({ subject: z.string(), n: z.int(), frame: z.optional(z.unknown()), sig: z.string() });

interface Ends {
  name: string;
  nonce: string;
  side: 'agent' | 'viewer';
  /** The other side's machine. */
  peer: string;
}

async function overHub(hub: Hub, machine: Machine, { name, nonce, side, peer }: Ends): Promise<Channel> {
  const key = (await machine.pinOf(hub, peer))?.key ?? '';
  const [subject, theirs] = [controlSubject(name, { nonce, from: side }), controlSubject(name, { nonce, from: side === 'agent' ? 'viewer' : 'agent' })];
  const open = new Scope(hub.lost);
  let [sent, received, heardAt, checking] = [0, 0, performance.now(), Promise.resolve()];
  /** No frame ends the channel. */
  const post = (frame?: Frame): void => {
    if (!hub.nc.isClosed()) hub.nc.publish(subject, JSON.stringify(machine.key.sign({ subject, n: ++sent, frame }, FRAME_TAG)));
  };
  const send = ({ output, ...rest }: Frame): void => {
    for (; output && output.length > MAX_OUTPUT_CHARACTERS; output = output.slice(MAX_OUTPUT_CHARACTERS), rest = {}) post({ ...rest, output: output.slice(0, MAX_OUTPUT_CHARACTERS) });
    post({ ...rest, output });
  };
  const channel = new Channel({ send, backlog: () => 0, end: () => (post(), open.close()) });
  const accept = async (json: string): Promise<void> => {
    const signed = tryParseJson(signedSchema, json);
    if (signed?.subject !== theirs || signed.n !== received + 1 || !(await signedBy(signed, key, FRAME_TAG))) return;
    [received, heardAt] = [signed.n, performance.now()];
    if (signed.frame === undefined) channel.close();
    else channel.receive(frameSchema.safeParse(signed.frame).data ?? {});
  };
  overhear(hub, theirs, open.signal, (message) => void (checking = checking.then(() => accept(message.string()))));
  const pulse = setInterval(() => (performance.now() - heardAt > PULSE_MS * 3 ? channel.close() : channel.send({})), PULSE_MS);
  open.signal.addEventListener('abort', () => (clearInterval(pulse), channel.close()));
  return channel;
}

export function dialRemote(session: Session, name: string, request: Request): Promise<Channel> {
  return session.use(async (hub, me) => {
    const [live, entry] = await Promise.all([probe(hub, name), claimEntry(hub, name)]);
    const claim = entry?.value?.claim;
    if (!live || !claim) throw absence(name, entry);
    const call = async (message: object): Promise<unknown> => (await hub.nc.request(controlSubject(name), JSON.stringify(message), { timeout: ANSWER_MS })).json();
    // An agent that has just come online may not be listening yet.
    const hello = await poll(() => call({}).catch((error: Error) => (isNoResponders(error) ? undefined : Promise.reject(error))), /^p(ty|ane)$/.test(claim.type) ? ANSWER_MS : 0);
    if (!hello) throw new AgxError('refused', `${name} is a ${claim.type} agent, and has no terminal`);
    const { nonce } = validate(helloSchema, hello, `the answer of ${name}`);
    const channel = await overHub(hub, session.machine, { name, nonce, side: 'viewer', peer: claim.machine });
    try {
      const envelope = buildEnvelope({ from: me.name, to: name, machine: me.machine, quiet: true, kind: { kind: CONTROL_KIND, body: { text: inWords(request), request, nonce } } });
      await publish(hub, session.machine.key.sign(envelope));
      const { error } = validate(frameSchema, await call({ id: envelope.id }), `the answer of ${name}`);
      if (error) throw new AgxError(error.code, error.message);
      return channel;
    } catch (error) {
      channel.close();
      throw error;
    }
  });
}

export async function serveRemote(hub: Hub, agent: RunningAgent, granted: Access | undefined, handlers: Handlers, signal: AbortSignal): Promise<never> {
  const { name, allow, session: { machine } } = agent;
  const nonces = new Map<string, number>();
  const hello = (): object => {
    const nonce = newId();
    for (const old of nonces.keys()) if (nonces.size >= MAX_NONCES) nonces.delete(old);
    nonces.set(nonce, performance.now() + NONCE_LIFE_MS);
    return { nonce };
  };
  const admit = async (id: string): Promise<Frame> => {
    const stored = await nextCopy(hub, { to: name, id });
    const { envelope, rejected } = stored ? await verify(hub, machine, stored, { allow, refuseUnsigned: true }) : {};
    const body = envelope?.kind.kind === CONTROL_KIND ? bodySchema.safeParse(envelope.kind.body).data : undefined;
    if (!stored || !envelope || !body || (nonces.get(body.nonce) ?? 0) < performance.now()) throw new AgxError('refused', 'that request is unknown, used or too old');
    const needed = accessFor(body.request);
    const refusal = rejected ?? (granted === 'control' || granted === needed ? undefined : `${name} belongs to its own machine: it was not started with --allow-${needed}${granted ? '. You may still watch it, with attach --read-only' : ''}`);
    if (rejected === undefined) nonces.delete(body.nonce);
    await addFact(hub, name, stored.seq, refusal ? 'rejected' : 'read', refusal);
    if (refusal) throw new AgxError('refused', refusal);
    void answerRequest(handlers, body.request, await overHub(hub, machine, { name, nonce: body.nonce, side: 'agent', peer: envelope.machine }));
    return {};
  };
  answerRequests(hub, controlSubject(name), signal, async (json) => {
    const id = tryParseJson(callSchema, json)?.id;
    return JSON.stringify(id ? await admit(id).catch(errorFrame) : hello());
  });
  await untilAborted(signal);
  throw signal.reason;
}
