import type { JSX } from 'preact';
import { needsPerson } from '../../client/needs-person.js';
import type { AgentInfo } from '../../client/types.js';
import { call } from './api.js';
import { linkTo, type Place } from './place.js';
import { State } from './words.js';

export function hasTerminal({ type, online }: AgentInfo): boolean {
  return online && type === 'pty';
}

export function Release({ name }: { name: string }): JSX.Element {
  return <button class="small" onClick={() => void call('/resume', { name }).catch((error: Error) => alert(error.message))}>Release loop</button>;
}

function Agent({ agent, place, me }: { agent: AgentInfo; place: Place; me: string }): JSX.Element {
  const { name, state, tags, cwd, type, unread, machine } = agent;
  const view = place.view === 'agents' || (place.view === 'terminal' && !hasTerminal(agent)) ? undefined : place.view;
  return (
    <li class="agent" data-agent={name}>
      <a href={linkTo({ view, agent: name })} aria-current={place.agent === name ? 'true' : undefined}>
        <span class="line">
          <b>{name}</b>
          {unread > 0 && <span class="count" title={`${unread} unread`} aria-label={`${unread} unread`}>{unread}</span>}
          {type === 'person' ? <span class="state person">{name === me ? 'you' : 'person'}</span> : <State state={state} />}
        </span>
        {type !== 'person' && (
          <span class="line detail">
            {needsPerson(agent) && <span>{machine}</span>}
            {tags.map((tag) => <span class="tag">@{tag}</span>)}
            <span class="path" title={cwd ?? undefined}><bdi>{(type === 'pty' && cwd) || type}</bdi></span>
          </span>
        )}
      </a>
      {state === 'dialog' && hasTerminal(agent) && <a class="button small" href={linkTo({ view: 'terminal', agent: name })}>Answer</a>}
      {state === 'loop' && <Release name={name} />}
    </li>
  );
}

export function Agents({ agents, place, me }: { agents: AgentInfo[]; place: Place; me: string }): JSX.Element {
  const others = agents.filter((agent) => !needsPerson(agent));
  const machineOf = ({ machine }: AgentInfo): string => machine ?? 'rz';
  const group = (title: string, members: AgentInfo[], urgent = false): JSX.Element | false => members.length > 0 && (
    <section key={title} class={urgent ? 'urgent' : undefined}>
      <h2>{title}</h2>
      <ul>{members.map((agent) => <Agent key={agent.name} agent={agent} place={place} me={me} />)}</ul>
    </section>
  );
  return (
    <aside aria-label="Agents">
      {group('Waiting for you', agents.filter(needsPerson), true)}
      {[...new Set(others.map(machineOf))].sort().map((machine) => group(machine, others.filter((agent) => machineOf(agent) === machine)))}
    </aside>
  );
}
