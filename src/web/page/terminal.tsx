import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { AgentInfo } from '../../client/types.js';
import { hasTerminal } from './agents.js';
import type { Live } from './live.js';
import { linkTo } from './place.js';
import { State } from './words.js';

const RETRY_MS = 2000;

function AgentTerminal({ agent }: { agent: AgentInfo }): JSX.Element {
  const [control, setControl] = useState(false);
  const [status, setStatus] = useState<{ isLive?: boolean; problem?: string }>({});
  const [refusal, setRefusal] = useState<string>();
  const [attempt, setAttempt] = useState(0);
  const [box, toggle] = [useRef<HTMLDivElement>(null), useRef<HTMLButtonElement>(null)];
  useEffect(() => {
    let timer: number | undefined;
    const onEnd = (why: string, final: boolean): void => {
      setControl(false);
      if (final && control) return setRefusal(why);
      setStatus({ problem: why });
      if (!final) timer = setTimeout(() => setAttempt(attempt + 1), RETRY_MS);
    };
    const onRelease = (): void => (setControl(false), toggle.current?.focus());
    setStatus(({ problem }) => ({ problem }));
    const showing = import('./screen.js').then(({ showScreen }) => box.current && showScreen(box.current, { name: agent.name, control, onLive: () => setStatus({ isLive: true }), onEnd, onRelease }));
    return () => (clearTimeout(timer), void showing.then((close) => close?.()));
  }, [control, attempt]);
  const problem = status.problem ?? refusal;
  return (
    <>
      <div class="toolbar">
        <State state={agent.state} />
        <span class="faint" role="status">{!status.isLive ? '' : control ? 'Your keys go to the agent. Ctrl-] lets go.' : 'Read-only'}</span>
        <button ref={toggle} class={control ? 'end' : 'end primary'} disabled={Boolean(problem)} onClick={() => setControl(!control)}>{control ? 'Release control' : 'Take control'}</button>
      </div>
      {problem && <p role="alert" class="note bad">{problem}</p>}
      <div ref={box} class={control ? 'screen in-control' : 'screen'} />
    </>
  );
}

export function TerminalView({ live, name }: { live: Live; name?: string }): JSX.Element {
  const choices = live.agents.filter(hasTerminal);
  const agent = choices.find((choice) => choice.name === name);
  if (agent) return <AgentTerminal key={agent.name} agent={agent} />;
  return (
    <div class="welcome">
      <h2>{name ? `${name} has no terminal to show` : choices.length > 0 ? 'Whose terminal?' : 'No agent with a terminal is online'}</h2>
      <p class="choices">{choices.map((choice) => <a class="button" href={linkTo({ view: 'terminal', agent: choice.name })}>{choice.name} <State state={choice.state} /></a>)}</p>
    </div>
  );
}
