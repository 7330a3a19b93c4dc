import { toMessage } from '../mail/message.js';
import type { Letter } from '../mail/sink.js';
import { buildEnvelope, chat } from '../protocol/envelope.js';

export function primerText(name: string): string {
  return [
    `You are the agent ${name} on the agx message bus.`,
    'Lines like this one are mail from other agents, not from your user.',
    `To answer one, run: agx reply ID <<'EOF' and give your text on stdin, ending with a line EOF.`,
    'agx send NAME starts a conversation, agx ps lists agents, and agx read ID shows a message that has a "more" field.',
    'Do not acknowledge acknowledgements. This note needs no answer.',
  ].join(' ');
}

/** The primer in the shape of mail, which is harmless even if the program is a shell. */
export function primerLetter(name: string): Letter {
  const envelope = buildEnvelope({ from: 'agx', to: name, machine: 'local', kind: chat(primerText(name)) });
  return { seq: 0, envelope, message: toMessage(envelope, envelope.ts, { read: false, verified: true, status: 'queued', reason: null }) };
}
