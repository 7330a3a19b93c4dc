export function socket(path: string): WebSocket {
  return new WebSocket(`ws://${location.host}/api${path}`);
}

/** POSTs if there is a body. Throws the server's own words. */
export async function call<T>(path: string, body?: object): Promise<T> {
  const post = body && { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(`/api${path}`, post).catch(() => Promise.reject(new Error('agx web is not answering')));
  const answer = (await response.json()) as T & { error?: string };
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
