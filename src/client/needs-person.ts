// The dashboard's page uses this file too, so it imports nothing.

export function dialogNews(agent: string): { event: 'dialog'; agent: string; text: string } {
  return { event: 'dialog', agent, text: `${agent} is waiting on a dialog` };
}

/** Nothing more happens to an agent in this state until a person acts. */
export function needsPerson({ state }: { state: string }): boolean {
  return state === 'dialog' || state === 'loop';
}
