import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { statusText } from '../../mail/message.js';
import { preview } from '../../protocol/typed-line.js';
import type { Listed } from '../wire.js';
import { useMessages } from './history.js';
import { keyOf, type Live } from './live.js';
import { linkTo, type Place } from './place.js';
import { toneOf } from './words.js';

const SPANS = { 'Last 15 minutes': 15, 'Last hour': 60, 'Last day': 1440, 'Any time': Infinity };
const MAX_ARROWS = 150;
const [CLOCK_WIDTH, NARROWEST_LANE, WIDEST_LANE, ROW, CHARACTER, LABEL_WIDTH] = [72, 56, 200, 52, 6.9, 280];

function Arrow({ message, from, to, y, width }: { message: Listed; from: number; to: number; y: number; width: number }): JSX.Element {
  const [tone, way] = [toneOf(message), to > from ? 1 : -1];
  // One that has not arrived stops short of its recipient.
  const tip = from === to ? to + 2 : to - way * (tone === 'good' ? 2 : 16);
  const label = { x: Math.max(8, Math.min(from + 8, to + 8, width - LABEL_WIDTH)) };
  const room = Math.floor((Math.min(width - label.x, Math.max(Math.abs(to - from), LABEL_WIDTH)) - 16) / CHARACTER);
  return (
    <a href={linkTo({ thread: message.thread })} class={`arrow ${tone}`} aria-label={`${message.from} to ${message.to}, ${statusText(message)}`}>
      <title>{`${statusText(message)}\n${preview(message.text, 300)}`}</title>
      <text x={8} y={y + 4} class="clock">{new Date(message.stored).toLocaleTimeString([], { hour12: false })}</text>
      <circle cx={from} cy={y} r={3} />
      <path class="shaft" d={from === to ? `M${from} ${y}h28v10H${tip}` : `M${from} ${y}H${tip}`} />
      <path d={tone === 'bad' ? `M${tip - 5} ${y - 5}l10 10m0-10l-10 10` : `M${tip - way * 7} ${y + (from === to ? 5 : -5)}l${way * 7} 5l${-way * 7} 5`} />
      <text {...label} y={y - 10} class="what">{preview((message.subject ?? message.text).replace(/\s+/g, ' '), room)}</text>
      {tone !== 'good' && <text {...label} y={y + 19} class="why">{preview(statusText(message), room)}</text>}
    </a>
  );
}

/** A sequence diagram of a thread, or of a span of time. */
export function Diagram({ live, place, text }: { live: Live; place: Place; text: string }): JSX.Element {
  const [minutes, setMinutes] = useState(60);
  const matching = useMessages(live, place, text, MAX_ARROWS).filter(({ stored }) => place.thread || live.now - stored < minutes * 60_000);
  const messages = matching.slice(-MAX_ARROWS);
  const names = [...new Set(messages.flatMap(({ from, to }) => [from, to]))];
  const scroller = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState(0);
  useLayoutEffect(() => {
    const watcher = new ResizeObserver(([box]) => setRoom(box?.contentRect.width ?? 0));
    if (scroller.current) watcher.observe(scroller.current);
    return () => watcher.disconnect();
  }, []);
  const gutter = room < 500 ? 0 : CLOCK_WIDTH;
  const lane = Math.floor(Math.max(NARROWEST_LANE, Math.min(WIDEST_LANE, (room - gutter) / names.length)));
  const xOf = (name: string): number => gutter + (names.indexOf(name) + 0.5) * lane;
  const [width, height] = [gutter + names.length * lane, (messages.length + 0.6) * ROW];
  useLayoutEffect(() => void scroller.current?.scrollTo(0, height), [messages.length === 0, minutes, place]);
  return (
    <>
      <div class="toolbar">
        {!place.thread && (
          <select aria-label="Span of time" value={minutes} onChange={({ currentTarget }) => setMinutes(Number(currentTarget.value))}>
            {Object.entries(SPANS).map(([label, value]) => <option value={value}>{label}</option>)}
          </select>
        )}
        <span class="legend"><span class="good">→ arrived</span><span class="waiting">⇢ waiting</span><span class="bad">✕ will not arrive</span></span>
        {matching.length >= MAX_ARROWS && <span class="faint">the latest {MAX_ARROWS}</span>}
      </div>
      <div class={gutter ? 'diagram' : 'diagram is-narrow'} ref={scroller} tabIndex={0} role="group" aria-label="Who talks to whom">
        {messages.length === 0 ? <p class="nothing">No messages in this span.</p> : (
          <>
            <svg class="heads" width={width} height={48}>
              {names.map((name) => <g><title>{name}</title><rect x={xOf(name) - lane * 0.47} y={10} width={lane * 0.94} height={30} rx={8} /><text x={xOf(name)} y={30}>{preview(name, Math.floor(lane / 9))}</text></g>)}
            </svg>
            <svg width={width} height={height}>
              {names.map((name) => <path class="lifeline" d={`M${xOf(name)} 0V${height}`} />)}
              {messages.map((message, row) => <Arrow key={keyOf(message)} message={message} from={xOf(message.from)} to={xOf(message.to)} y={(row + 0.6) * ROW} width={width} />)}
            </svg>
          </>
        )}
      </div>
    </>
  );
}
