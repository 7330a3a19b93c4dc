import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { needsPerson } from '../../client/needs-person.js';
import { Agents } from './agents.js';
import { Diagram } from './diagram.js';
import { Feed } from './feed.js';
import { useLive, type Live } from './live.js';
import { linkTo, usePlace, type Place } from './place.js';
import { TerminalView } from './terminal.js';

const VIEWS = { agents: 'Agents', '': 'Messages', terminal: 'Terminal', diagram: 'Diagram' };

function ThemeSwitch(): JSX.Element {
  const [theme, setTheme] = useState(localStorage.getItem('theme'));
  useLayoutEffect(() => void (document.documentElement.style.colorScheme = theme ?? ''), [theme]);
  const flip = (): void => {
    const next = (theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches) ? 'light' : 'dark';
    localStorage.setItem('theme', next);
    setTheme(next);
  };
  return <button class="icon" aria-label="Switch between light and dark" onClick={flip}>◐</button>;
}

function Banner({ live: { link, trouble } }: { live: Live }): JSX.Element | null {
  if (link === 'away') return <p class="banner" role="alert"><b>agx web is not answering.</b> What you see may be out of date. This page catches up once it runs again.</p>;
  return trouble ? <p class="banner" role="alert"><b>The hub is away.</b> What you see may be out of date; reconnecting. <span class="cause">{trouble}</span></p> : null;
}

function Welcome(): JSX.Element {
  return (
    <div class="welcome">
      <h2>No agents yet</h2>
      <p>Start one, and send it something to do. It shows up here at once.</p>
      <pre><code>{'agx agent --name worker -- claude\nagx send worker "fix the failing tests"'}</code></pre>
      <p>To add another machine:</p>
      <pre><code>{'agx hub start --listen 0.0.0.0:4222\nagx invite'}</code></pre>
    </div>
  );
}

function Main({ live, place }: { live: Live; place: Place }): JSX.Element {
  const [text, setText] = useState('');
  const search = useRef<HTMLInputElement>(null);
  useEffect(() => addEventListener('keydown', (event) => {
    if (event.key !== '/' || (event.target as Element).matches('input, textarea, select')) return;
    event.preventDefault();
    search.current?.focus();
  }), []);
  const { view = '', agent, thread } = place;
  const isEmpty = live.messages.length === 0 && live.agents.every(({ type }) => type === 'person');
  return (
    <main>
      <div class="filters">
        {agent && <a class="chip" href={linkTo({ view, thread })} aria-label={`Stop filtering by ${agent}`}>{agent} ✕</a>}
        {thread && <a class="chip" href={linkTo({ view, agent })} aria-label="Leave this thread">thread {thread.slice(0, 8)} ✕</a>}
        {view !== 'terminal' && !isEmpty && <input ref={search} type="search" aria-label="Search messages" placeholder="Search messages  ( / )" value={text} onInput={({ currentTarget }) => setText(currentTarget.value)} />}
      </div>
      {isEmpty ? <Welcome /> : view === 'terminal' ? <TerminalView live={live} name={agent} /> : view === 'diagram' ? <Diagram live={live} place={place} text={text} /> : <Feed live={live} place={place} text={text} />}
    </main>
  );
}

export function App(): JSX.Element | null {
  const [live, place] = [useLive(), usePlace()];
  const waiting = live.agents.filter(needsPerson).map(({ name }) => name);
  const title = waiting.length > 0 ? `(${waiting.length}) ${waiting.join(', ')} waiting · agx` : 'agx';
  useLayoutEffect(() => void (document.title = title), [title]);
  if (live.link === 'opening') return null;
  if (live.link === 'locked') return <div class="welcome"><h2>This page needs its token</h2><p>Open the address that this command prints:</p><pre><code>agx web</code></pre></div>;
  const online = live.agents.filter((agent) => agent.online).length;
  return (
    <div class={`app${place.view === 'agents' ? ' on-agents' : ''}${live.link === 'away' || live.trouble ? ' is-stale' : ''}`}>
      <header class="top">
        <a class="brand" href="#"><img src="/assets/icon.svg" alt="" width={24} height={24} /><h1>agx</h1><span class="faint">{online} online</span></a>
        <nav aria-label="Views">
          {Object.entries(VIEWS).map(([view, label]) => (
            <a href={linkTo({ ...place, view })} class={`to-${view}`} aria-current={view === (place.view ?? '') ? 'page' : undefined}>
              {label}{view === 'agents' && waiting.length > 0 && <span class="count alarm">{waiting.length}</span>}
            </a>
          ))}
        </nav>
        <ThemeSwitch />
      </header>
      <Banner live={live} />
      <Agents agents={live.agents} place={place} me={live.me} />
      <Main live={live} place={place} />
    </div>
  );
}
