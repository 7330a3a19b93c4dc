// A backup is a tar archive of the hub's folder, taken while the server is stopped, with its machine's identity.
import { execFile } from 'node:child_process';
import { existsSync, lstatSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import * as z from 'zod/mini';
import { makePrivateDir, readDisposable, syncPath, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { AgxError, messageOf } from '../protocol/errors.js';
import { isServing, readState, writeState } from './managed-state.js';
import { endServer, exclusively, startManaged } from './managed.js';

const MANIFEST = 'hub/backup.json';
const HUB = ['hub/store', 'hub/members.json', 'hub/cert.pem', 'hub/cert-key.pem', 'hub/state.json'];
/** With these, the names of the hub's own machine move too. */
const IDENTITY = ['machine.json', 'known-machines', 'key.json'];

async function tar(home: Home, args: string[], failure: (why: string) => AgxError): Promise<void> {
  await promisify(execFile)('tar', args, { env: { PATH: home.env.PATH } }).catch((error: unknown) => {
    throw failure(/^(?:tar|gzip): (.*)/m.exec(messageOf(error))?.[1] ?? messageOf(error));
  });
}

/** Returns the archive's size. A running hub pauses meanwhile. */
export async function backUp(home: Home, file: string): Promise<number> {
  if (!existsSync(home.path('hub', 'store'))) throw new AgxError('not_found', 'this machine has no managed hub to back up');
  if (existsSync(file)) throw new AgxError('refused', `${file} exists: choose another name`);
  if (!existsSync(dirname(file))) throw new AgxError('invalid', `there is no folder ${dirname(file)}`);
  const [draft, wasServing] = [`${file}.tmp`, isServing(readState(home))];
  try {
    writeFileSync(draft, '', { mode: 0o600 });
    await exclusively(home, async () => {
      await endServer(readState(home)?.server);
      writeRecord(home.path(MANIFEST), {});
      const paths = [MANIFEST, ...HUB, ...IDENTITY].filter((path) => existsSync(home.path(path)));
      await tar(home, ['-czf', draft, '-C', home.dir, ...paths], (why) => new AgxError('failed', `the backup was not written (${why})`));
    });
    syncPath(draft);
    renameSync(draft, file);
    return statSync(file).size;
  } finally {
    for (const path of [draft, home.path(MANIFEST)]) rmSync(path, { force: true });
    if (wasServing) await startManaged(home);
  }
}

function checkUnpacked(dir: string, file: string): void {
  const paths = readdirSync(dir, { recursive: true, encoding: 'utf8' }).map((path) => join(dir, path));
  const isPlain = paths.every((path) => lstatSync(path).isFile() || lstatSync(path).isDirectory());
  const isWhole = ['hub/store', 'hub/state.json'].every((path) => existsSync(join(dir, path)));
  if (!isPlain || !isWhole || !readDisposable(join(dir, MANIFEST), z.object({}))) throw new AgxError('invalid', `${file} is not a backup that agx hub backup made`);
  paths.forEach(syncPath);
}

export interface Restored {
  /** This machine has become the one that made the backup. One with a key of its own keeps that. */
  identity: boolean;
  /** Where the hub that was here went. */
  replaced: string | null;
}

/** Leaves the hub stopped. */
export async function restore(home: Home, file: string, force = false): Promise<Restored> {
  const hasHub = existsSync(home.path('hub', 'store'));
  if (hasHub && !force) throw new AgxError('refused', 'this machine has a hub already: add --force to set it aside, or restore into a new AGX_HOME');
  makePrivateDir(home.path('hub'));
  const unpacked = mkdtempSync(home.path('restoring-'));
  try {
    await tar(home, ['-xzf', file, '--no-same-owner', '-C', unpacked], (why) => new AgxError('invalid', `cannot unpack ${file} (${why})`));
    checkUnpacked(unpacked, file);
    return await exclusively(home, async () => {
      await endServer(readState(home)?.server);
      const replaced = hasHub ? mkdtempSync(home.path('replaced-')) : null;
      const identity = !existsSync(home.path('key.json'));
      for (const path of identity ? [...HUB, ...IDENTITY] : HUB) {
        if (replaced && existsSync(home.path(path))) {
          makePrivateDir(join(replaced, 'hub'));
          renameSync(home.path(path), join(replaced, path));
        }
        if (existsSync(join(unpacked, path))) renameSync(join(unpacked, path), home.path(path));
      }
      const state = readState(home);
      if (state) writeState(home, { ...state, server: undefined, ready: false });
      return { identity, replaced };
    });
  } finally {
    rmSync(unpacked, { recursive: true, force: true });
  }
}
