import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { statusText } from '../../mail/message.js';
import type { Listed } from '../wire.js';
import { Release } from './agents.js';
import { call } from './api.js';
import { Compose } from './compose.js';
import { useMessages } from './history.js';
import { keyOf, type Live } from './live.js';
import { Markdown } from './markdown.js';
import { linkTo, type Place } from './place.js';
import { toneOf, When } from './words.js';

const PAGE = 40;

function Sender({ message: { from, machine, verified } }: { message: Listed }): JSX.Element {
  if (!verified) return <span><b>{from}</b> <span class="bad">unverified</span></span>;
  return <span title={`Signed by machine ${machine}`}><b>{from}</b><span class="faint">@{machine}</span> <span class="good" role="img" aria-label="verified">✓</span></span>;
}

function Card({ message, live, place, onReply }: { message: Listed; live: Live; place: Place; onReply: () => void }): JSX.Element {
  const { id, to, kind, subject, text, stored, status, reason, thread, cut } = message;
  const threadLink = linkTo({ agent: place.agent, thread });
  return (
    <article class={`card is-${toneOf(message)}`} data-id={id}>
      <header>
        <Sender message={message} />
        <span><span class="faint">→</span> <b>{to}</b></span>
        {kind !== 'chat' && <span class="tag">{kind}</span>}
        <When time={stored} now={live.now} />
        <span class={`status ${toneOf(message)}`}>{statusText(message)}</span>
      </header>
      {subject && <h3>{subject}</h3>}
      {kind === 'chat' && status !== 'rejected' ? <Markdown text={text} /> : <p class="raw">{text}</p>}
      <footer>
        {cut && <a href={threadLink}>Show all</a>}
        {status !== 'rejected' && <button class="link" onClick={onReply}>Reply</button>}
        {status !== 'rejected' && !place.thread && <a href={threadLink}>Thread</a>}
        {status === 'queued' && reason === 'loop' && <Release name={to} />}
      </footer>
    </article>
  );
}

export function Feed({ live, place, text }: { live: Live; place: Place; text: string }): JSX.Element {
  const [limit, setLimit] = useState(PAGE);
  const [answering, setAnswering] = useState<Listed>();
  const messages = useMessages(live, place, text, limit);
  // Opening a thread is reading it.
  const unread = place.thread ? messages.filter(({ to, read, verified }) => to === live.me && !read && verified).map(({ id }) => id) : [];
  useEffect(() => unread.forEach((id) => void call(`/messages/${id}`).catch(() => undefined)), [unread.join()]);
  return (
    <>
      <div class="feed" tabIndex={0} role="log" aria-label="Messages">
        <div>
          {messages.length > limit && <button class="earlier" onClick={() => setLimit(limit + PAGE * 2)}>Show earlier messages</button>}
          {messages.slice(-limit).map((message) => <Card key={keyOf(message)} message={message} live={live} place={place} onReply={() => setAnswering(message)} />)}
          {messages.length === 0 && <p class="nothing">{text || place.agent ? 'No messages match.' : 'No messages yet. Send the first one below.'}</p>}
        </div>
      </div>
      <Compose live={live} agent={place.agent} answering={answering} stopAnswering={() => setAnswering(undefined)} />
    </>
  );
}
