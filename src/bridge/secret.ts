import { randomBytes } from 'node:crypto';
import * as z from 'zod/mini';
import { readRecord, writeRecord } from '../home/files.js';
import type { Home } from '../home/home.js';
import { AgxError } from '../protocol/errors.js';

const secretSchema = z.object({ secret: z.string() });

/** The secret that signs a bridge's webhooks: `AGX_WEBHOOK_SECRET`, else one made once for that name. */
export function webhookSecret(home: Home, name: string): string {
  const given = home.env.AGX_WEBHOOK_SECRET?.trim();
  if (given) {
    if (/^(whsec_)?(?=.)([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/.test(given)) return given;
    throw new AgxError('invalid', 'AGX_WEBHOOK_SECRET is not a Standard Webhooks secret: write whsec_ and then base64');
  }
  const file = home.agentPath(name, 'webhook.json');
  const kept = readRecord(file, secretSchema);
  if (!kept) writeRecord(file, { secret: `whsec_${randomBytes(32).toString('base64')}` }, { exclusive: true });
  return kept?.secret ?? webhookSecret(home, name);
}
