// The managed hub under systemd or launchd.
import type { Home } from '../home/home.js';
import { commandScript } from '../home/install.js';
import { pause } from '../home/waiting.js';
import { isHealthy, readState } from './managed-state.js';
import { startManaged, stopManaged } from './managed.js';

const CHECK_MS = 500;

/** Keeps the hub running until `stop` aborts, or `agx hub stop` is run. */
export async function runInForeground(home: Home, stop: AbortSignal): Promise<void> {
  await startManaged(home);
  while (!stop.aborted && readState(home)?.server) {
    if (!isHealthy(home, readState(home))) await startManaged(home, { onlyAfterCrash: true });
    await pause(CHECK_MS, stop);
  }
  if (stop.aborted) await stopManaged(home);
}

function systemd(command: string[], env: [string, string][]): string {
  const quote = (word: string): string => `"${word.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
  return `# Save as ~/.config/systemd/user/agx-hub.service, then run:
#   systemctl --user enable --now agx-hub && loginctl enable-linger
[Unit]
Description=agx hub

[Service]
ExecStart=${command.map((word) => quote(word).replaceAll('$', '$$$$')).join(' ')}
Environment=${env.map(([key, value]) => quote(`${key}=${value}`)).join(' ')}
KillMode=mixed
Restart=on-failure
RestartSec=2

[Install]
WantedBy=default.target`;
}

function launchd(command: string[], env: [string, string][]): string {
  const string = (text: string): string => `<string>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</string>`;
  return `<?xml version="1.0" encoding="UTF-8"?>
<!-- Save as ~/Library/LaunchAgents/agx.hub.plist, then run launchctl load on that file. -->
<plist version="1.0">
<dict>
  <key>Label</key><string>agx.hub</string>
  <key>ProgramArguments</key><array>${command.map(string).join('')}</array>
  <key>EnvironmentVariables</key><dict>${env.map(([key, value]) => `<key>${key}</key>${string(value)}`).join('')}</dict>
  <key>RunAtLoad</key><true/>
  <key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
</dict>
</plist>`;
}

export function serviceUnit(home: Home, manager: 'systemd' | 'launchd'): string {
  const passed = ['PATH', 'AGX_CACHE', 'AGX_NATS_SERVER'].flatMap((key): [string, string][] => (home.env[key] ? [[key, home.env[key]]] : []));
  return { systemd, launchd }[manager]([process.execPath, commandScript(), 'hub', 'run'], [['AGX_HOME', home.dir], ...passed]);
}
