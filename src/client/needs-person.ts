/** Nothing more happens to an agent in this state until a person acts. The dashboard's page uses this too, so it imports nothing. */
export function needsPerson({ state }: { state: string }): boolean {
  return state === 'dialog' || state === 'loop';
}
