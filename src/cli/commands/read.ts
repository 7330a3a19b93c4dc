import type { Following } from '../../client/reading.js';
import type { Message } from '../../mail/message.js';
import type { Context } from '../context.js';
import { command, count, type Family } from '../define.js';
import { receiptView } from '../receipt-view.js';

const reading = (): Promise<typeof import('../../client/reading.js')> => import('../../client/reading.js');
const views = (): Promise<typeof import('../views.js')> => import('../views.js');

interface Listing {
  what: Following['what'];
  view: 'inboxView' | 'logView';
  empty: string;
  list(): Promise<Message[]>;
}

/** With `keepFollowing`, prints each message on a line of its own, and goes on with new ones. */
async function showList(context: Context, listing: Listing, keepFollowing = false): Promise<void> {
  const render = async (messages: Message[]): Promise<string> => (await views())[listing.view](context, messages, keepFollowing);
  if (!keepFollowing) {
    const messages = await listing.list();
    return context.report(messages, () => (messages.length > 0 ? render(messages) : context.note(listing.empty)));
  }
  const [session, { currentPosition, follow }] = await Promise.all([context.session(), reading()]);
  const signal = context.interruption();
  const show = (message: Message): Promise<void> => context.report(message, () => render([message]));
  const key = ({ id, stored }: Message): string => `${id} ${stored}`;
  // The position first, so that nothing falls between the list and the feed; what is in both is shown once.
  const after = await currentPosition(session);
  const listed = await listing.list();
  for (const message of listed) await show(message);
  const shown = new Set(listed.map(key));
  await follow(session, { what: listing.what, after, signal, onMessage: (message) => (shown.delete(key(message)) ? undefined : show(message)) });
}

export const readCommands: Family = (program, context) => {
  command(program, 'inbox', 'list your mail', 'agx inbox --unread')
    .option('--unread', 'only unread messages')
    .option('--limit <count>', 'only the newest this many', count)
    .option('-f, --follow', 'go on printing new mail')
    .action(({ unread, limit, follow }: { unread?: boolean; limit?: number; follow?: boolean }) => {
      const list = async (): Promise<Message[]> => (await reading()).inbox(await context.session(), { unread, limit });
      return showList(context, { what: 'inbox', view: 'inboxView', empty: unread ? 'No unread mail.' : 'No mail.', list }, follow);
    });

  command(program, 'read <id>', 'show a message and mark it read', 'agx read k3v9').action(async (id: string) => {
    const message = await (await reading()).read(await context.session(), id);
    await context.report(message, async () => (await views()).messageView(context, message));
  });

  command(program, 'thread <id>', "show a message's conversation", 'agx thread k3v9').action(async (id: string) => {
    const messages = await (await reading()).thread(await context.session(), id);
    await context.report(messages, async () => {
      const { messageView } = await views();
      return (await Promise.all(messages.map((message) => messageView(context, message)))).join('\n\n');
    });
  });

  command(program, 'delete <id>', 'remove a message from your inbox', 'agx delete k3v9').action(async (prefix: string) => {
    const id = await (await reading()).remove(await context.session(), prefix);
    await context.report({ id, deleted: true }, () => context.note(`Deleted ${id}.`));
  });

  command(program, 'receipt <id>', 'say where a message is', 'agx receipt k3v9').action(async (id: string) => {
    const receipt = await (await import('../../client/spooled.js')).receipt(await context.session(), id);
    await context.report(receipt, () => receiptView(receipt, context.paint));
  });

  command(program, 'log [name]', "show the hub's traffic, rejected messages included", 'agx log worker --follow')
    .option('--last <count>', 'only the newest this many', count, 100)
    .option('-f, --follow', 'go on printing new messages')
    .action((name: string | undefined, { last, follow }: { last: number; follow?: boolean }) => {
      const list = async (): Promise<Message[]> => (await reading()).log(await context.session(), name, last);
      return showList(context, { what: { name }, view: 'logView', empty: 'No messages.', list }, follow);
    });
};
