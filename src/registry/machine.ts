import { statSync, utimesSync } from 'node:fs';
import { hostname } from 'node:os';
import * as z from 'zod/mini';
import { readRecord, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { pinIfNew, readPin, replacePin, type Pin } from '../home/known-machines.js';
import { fingerprint, MachineKey } from '../home/machine-key.js';
import type { Hub } from '../hub/hub.js';
import { oncePerHub, sharedLookup } from '../hub/per-hub.js';
import { AgxError } from '../protocol/errors.js';
import { nameFrom, nameSchema, nameToken, parseName } from '../protocol/names.js';
import { machines, recordContact } from './machine-list.js';

/** A machine tells the hub that it is there no more often than this, because each time is a synced write. */
const CONTACT_MS = 50_000;
const PIN_CACHE_MS = 1000;
/** This machine's own keys are pinned apart: its label on one hub may be another machine's on the next. */
const SELF = '@self';

export function hostLabel(): string {
  return nameFrom(hostname().split('.')[0] ?? '', 'machine');
}

/** This machine's label on each hub that it has used, by the hub's epoch; the latest last. */
const labelsSchema = z.object({ labels: z.record(z.string(), nameSchema) });

export interface Trusted {
  machine: string;
  fingerprint: string;
  changed: boolean;
}

/** This machine as hubs know it: a key, and a label that no other machine has. */
export class Machine {
  private loadedKey?: MachineKey;

  constructor(readonly home: Home) {}

  get key(): MachineKey {
    return (this.loadedKey ??= MachineKey.load(this.home));
  }

  /** Registers the machine on first use of a hub. */
  readonly label = oncePerHub(async (hub) => {
    const file = this.home.path('machine.json');
    const { labels } = readRecord(file, labelsSchema) ?? { labels: {} };
    const label = await this.register(hub, labels[`e${hub.epoch}`], Object.values(labels).at(-1));
    if (labels[`e${hub.epoch}`] !== label) {
      // A machine has first sight of itself.
      replacePin(this.home, SELF, this.key.publicKey, Date.now());
      writeRecord(file, { labels: { ...labels, [`e${hub.epoch}`]: label } });
      await recordContact(hub, label);
    } else await this.makeContact(hub, label);
    return label;
  });

  /** The file's time is that of the last contact. */
  async makeContact(hub: Hub, label: string): Promise<void> {
    const file = this.home.path('machine.json');
    if (Math.abs(Date.now() - statSync(file).mtimeMs) < CONTACT_MS) return;
    // Neither a full hub nor a read-only home is a reason to stop reading mail.
    await recordContact(hub, label).then(() => utimesSync(file, new Date(), new Date())).catch(() => undefined);
  }

  private async register(hub: Hub, onThisHub?: string, latest?: string): Promise<string> {
    const configured = hub.endpoint.machine || this.home.env.AGX_MACHINE || this.home.config.machine;
    const fixed = configured ? parseName(configured, 'machine label') : onThisHub;
    if (fixed) {
      // A machine with a new key keeps its label. Others refuse its mail until they trust the key.
      await this.take(hub, fixed, true);
      return fixed;
    }
    if (latest && (await this.take(hub, latest, false))) return latest;
    const host = hostLabel();
    for (let count = 1; ; count++) {
      const label = count === 1 ? host : `${host}-${count}`;
      if (await this.take(hub, label, false)) return label;
    }
  }

  private async take(hub: Hub, label: string, evenIfTaken: boolean): Promise<boolean> {
    const key = this.key.publicKey;
    for (;;) {
      const entry = await machines.get(hub, nameToken(label));
      if (entry?.value?.key === key) return true;
      if (entry?.value && !evenIfTaken) return false;
      if (await machines.swap(hub, nameToken(label), entry, { label, key })) {
        if (entry?.value) replacePin(this.home, SELF, key, (await machines.get(hub, nameToken(label)))?.time ?? 0);
        return true;
      }
    }
  }

  private async pinName(hub: Hub, label: string): Promise<string> {
    return label === (await this.label(hub)) ? SELF : label;
  }

  /** The keys pinned for a machine, pinning the hub's on first sight. */
  async pinOf(hub: Hub, label: string): Promise<Pin | undefined> {
    const pin = readPin(this.home, await this.pinName(hub, label));
    if (pin) return pin;
    const published = (await machines.get(hub, nameToken(label)))?.value;
    return published && pinIfNew(this.home, await this.pinName(hub, label), published.key);
  }

  readonly recentPin = sharedLookup((hub, label) => this.pinOf(hub, label), PIN_CACHE_MS);

  async trust(hub: Hub, label: string): Promise<Trusted> {
    const entry = await machines.get(hub, nameToken(label));
    if (!entry?.value) throw new AgxError('not_found', `this hub knows no machine ${label}: agx machines lists them`);
    return { machine: label, fingerprint: fingerprint(entry.value.key), changed: replacePin(this.home, await this.pinName(hub, label), entry.value.key, entry.time) };
  }
}
