import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Sent } from '../../mail/message.js';
import type { Listed } from '../wire.js';
import { call } from './api.js';
import type { Live } from './live.js';

const EVERYONE = '*';

interface Props {
  live: Live;
  agent?: string;
  answering?: Listed;
  stopAnswering: () => void;
}

export function Compose({ live, agent, answering, stopAnswering }: Props): JSX.Element {
  const names = live.agents.map(({ name }) => name).filter((name) => name !== live.me).sort();
  const [chosen, setChosen] = useState<string>();
  const [text, setText] = useState('');
  const [note, setNote] = useState<{ text: string; tone: string }>();
  const [isSending, setSending] = useState(false);
  const box = useRef<HTMLTextAreaElement>(null);
  useEffect(() => setChosen(undefined), [agent]);
  useEffect(() => answering && box.current?.focus(), [answering?.id]);
  const partner = answering && (answering.from === live.me ? answering.to : answering.from);
  const to = partner ?? chosen ?? (agent !== live.me && agent ? agent : '');

  const post = (): Promise<Partial<Sent>> => {
    if (answering?.to === live.me) return call('/reply', { id: answering.id, text });
    return to === EVERYONE ? call('/broadcast', { text }) : call('/send', { to, text, ref: answering?.id });
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    if (isSending || text.trim() === '') return;
    if (!to) return setNote({ text: 'Choose whom to send it to.', tone: 'bad' });
    setSending(true);
    post().then(({ status }) => {
      setText('');
      setNote(status === 'spooled' ? { text: 'Saved on this machine. It goes out when the hub is back.', tone: 'waiting' } : undefined);
      stopAnswering();
    }, (error: Error) => setNote({ text: `Not sent: ${error.message}`, tone: 'bad' })).finally(() => setSending(false));
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter' && !event.shiftKey && !event.isComposing) submit(event);
    if (event.key === 'Escape') stopAnswering();
  };

  return (
    <form class="compose" onSubmit={submit}>
      {note && <p role="alert" class={`note ${note.tone}`}>{note.text}</p>}
      {answering ? (
        <button type="button" class="recipient" onClick={stopAnswering} aria-label={`Stop replying to ${to}`}>Reply to <b>{to}</b> ✕</button>
      ) : (
        <select class="recipient" aria-label="To" value={to} onChange={({ currentTarget }) => setChosen(currentTarget.value)}>
          <option value="" disabled>To…</option>
          <option value={EVERYONE}>Everyone (broadcast)</option>
          {[...new Set(to && to !== EVERYONE ? [...names, to] : names)].map((name) => <option key={name} value={name}>{name}</option>)}
        </select>
      )}
      <textarea ref={box} aria-label="Message" rows={1} placeholder={`Message as ${live.me}`} value={text} onInput={({ currentTarget }) => setText(currentTarget.value)} onKeyDown={onKeyDown} />
      <button class="primary" disabled={isSending || text.trim() === ''}>Send</button>
    </form>
  );
}
