import { randomBytes } from 'node:crypto';
import { keptSecret } from '../home/files.js';
import type { Home } from '../home/home.js';
import { AgxError } from '../protocol/errors.js';

/** The secret that signs a bridge's webhooks: `AGX_WEBHOOK_SECRET`, else one made once for that name. */
export function webhookSecret(home: Home, name: string): string {
  const given = home.env.AGX_WEBHOOK_SECRET?.trim();
  if (given) {
    if (/^(whsec_)?(?=.)([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/.test(given)) return given;
    throw new AgxError('invalid', 'AGX_WEBHOOK_SECRET is not a Standard Webhooks secret: write whsec_ and then base64');
  }
  return keptSecret(home.agentPath(name, 'webhook.json'), () => `whsec_${randomBytes(32).toString('base64')}`);
}
