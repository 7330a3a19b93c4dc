// xterm.js, which is loaded only when a terminal is first shown.
import { Terminal } from '@xterm/xterm';
import type { TerminalFrame } from '../wire.js';
import { socket } from './api.js';

const [SMALLEST_FONT, LARGEST_FONT, CELL_WIDTH] = [9, 14, 0.61];

// xterm.js writes style elements and attributes, which the page's policy forbids, and it takes no nonce.
// This gives the elements the nonce, and turns the attributes into properties.
const createElement = document.createElement.bind(document);
document.createElement = (tag: string): HTMLElement => {
  const element = createElement(tag);
  if (tag === 'style') element.nonce = document.querySelector('script')?.nonce ?? '';
  if (tag === 'span') element.setAttribute = (name, value) => (name === 'style' ? (element.style.cssText = value) : Element.prototype.setAttribute.call(element, name, value));
  return element;
};

export interface Showing {
  name: string;
  control: boolean;
  onLive: () => void;
  onEnd: (why: string, final: boolean) => void;
  /** Ctrl-], which is the keyboard's way out. */
  onRelease: () => void;
}

/** Shows an agent's screen in `box`, until the returned function is called. */
export function showScreen(box: HTMLElement, { name, control, onLive, onEnd, onRelease }: Showing): () => void {
  const theme = { background: '#12141b', foreground: '#dfe2ea' };
  const terminal = new Terminal({ disableStdin: !control, theme, fontFamily: getComputedStyle(box).fontFamily, linkHandler: { activate: () => undefined } });
  const source = socket(`/terminals/${encodeURIComponent(name)}${control ? '?control=1' : ''}`);
  const fit = (): void => void (terminal.options.fontSize = Math.max(SMALLEST_FONT, Math.min(LARGEST_FONT, Math.floor((box.clientWidth - 40) / terminal.cols / CELL_WIDTH))));
  const watcher = new ResizeObserver(fit);
  terminal.open(box);
  watcher.observe(box);
  terminal.attachCustomKeyEventHandler(({ ctrlKey, key }) => (ctrlKey && key === ']' ? (onRelease(), false) : control));
  terminal.onData((keys) => source.readyState === WebSocket.OPEN && source.send(JSON.stringify({ keys })));
  source.onclose = () => onEnd('The connection was lost.', false);
  source.onmessage = ({ data }: MessageEvent<string>) => {
    const { size, output, ended, final = false } = JSON.parse(data) as TerminalFrame;
    if (size) {
      terminal.reset();
      terminal.resize(size.cols, size.rows);
      fit();
      onLive();
      if (control) terminal.focus();
    }
    if (output) terminal.write(Uint8Array.from(atob(output), (byte) => byte.charCodeAt(0)));
    if (ended === undefined) return;
    source.onclose = null;
    onEnd(ended, final);
  };
  return () => {
    source.onclose = source.onmessage = null;
    source.close();
    watcher.disconnect();
    terminal.dispose();
  };
}
