import { render } from 'preact';
import '@xterm/xterm/css/xterm.css';
import './frame.css';
import './views.css';
import { App } from './app.js';

// The token has become a cookie, and should not stay in the address bar or the history.
history.replaceState(null, '', `/${location.hash}`);
render(<App />, document.body);
