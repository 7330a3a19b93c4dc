import { Webhook } from 'standardwebhooks';
import * as z from 'zod/mini';
import { pause } from '../home/waiting.js';
import type { Letter, Outcome, Sink } from '../mail/sink.js';
import { hasCode } from '../protocol/errors.js';
import { formatLine } from '../protocol/line.js';
import { tryParseJson } from '../protocol/validate.js';
import type { Activity } from '../registry/presence.js';
import { post, type Answer } from './post.js';
import { MAX_REFUSALS, refusesMessage, retryPause } from './retry-policy.js';

/** A request that has taken this long is why the mail behind it waits. */
const SLOW_MS = 1000;
const replySchema = z.object({ text: z.string().check(z.regex(/\S/)) });

export interface WebhookOptions {
  url: URL;
  secret: string;
  timeoutMs: number;
  maxBodyBytes: number;
  /** Takes the text of a 2xx body `{"text": …}`. */
  onReply?: (letter: Letter, text: string) => Promise<void>;
  onTrouble(reason: string | undefined): void;
}

export class WebhookSink implements Sink {
  private readonly signer: Webhook;
  private trouble?: string;
  private failures = 0;
  private retryAt = 0;
  private refusals = { id: '', count: 0 };
  private postingSince?: number;

  constructor(private readonly options: WebhookOptions) {
    this.signer = new Webhook(options.secret);
  }

  activity(): Activity {
    const slow = this.postingSince !== undefined && performance.now() - this.postingSince > SLOW_MS;
    const reason = this.trouble ?? (slow ? 'webhook slow' : undefined);
    return { state: reason ? 'busy' : 'idle', reason };
  }

  async ready(_next: Letter, signal: AbortSignal): Promise<void> {
    if (this.retryAt > performance.now()) await pause(Math.ceil(this.retryAt - performance.now()) + 1, signal);
  }

  private post({ envelope, message }: Letter): Promise<Answer> {
    const body = JSON.stringify({ ...message, raw: formatLine(envelope) });
    const now = new Date();
    const headers = {
      'content-type': 'application/json',
      'user-agent': 'agx-bridge',
      'webhook-id': message.id,
      'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
      'webhook-signature': this.signer.sign(message.id, now, body),
    };
    this.postingSince = performance.now();
    return post(this.options.url, headers, body, this.options).finally(() => (this.postingSince = undefined));
  }

  async deliver([letter]: [Letter]): Promise<Outcome> {
    let answer: Answer;
    try {
      answer = await this.post(letter);
    } catch (error) {
      const neverSent = hasCode(error, 'ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH');
      return this.retry(`webhook ${neverSent ? 'unreachable' : ((error as NodeJS.ErrnoException).code ?? 'failed')}`, !neverSent);
    }
    const { status, retryAfter, body = '' } = answer;
    if (status >= 200 && status < 300) {
      const text = this.options.onReply && tryParseJson(replySchema, body)?.text;
      if (text) await this.options.onReply?.(letter, text);
      return this.settle({ status: 'delivered' });
    }
    if (refusesMessage(status)) {
      const { id } = letter.message;
      this.refusals = { id, count: this.refusals.id === id ? this.refusals.count + 1 : 1 };
      if (this.refusals.count >= MAX_REFUSALS) return this.settle({ status: 'failed', reason: `webhook ${status}` });
    }
    return this.retry(`webhook ${status}`, true, retryAfter);
  }

  private setTrouble(reason: string | undefined): void {
    if (reason !== this.trouble) this.options.onTrouble(reason);
    this.trouble = reason;
  }

  private settle(outcome: Outcome): Outcome {
    this.failures = 0;
    this.setTrouble(undefined);
    return outcome;
  }

  private retry(reason: string, seen: boolean, retryAfter?: string): Outcome {
    this.setTrouble(reason);
    this.retryAt = performance.now() + retryPause(++this.failures, retryAfter);
    return { status: 'retry', seen };
  }
}
