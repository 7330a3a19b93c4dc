// Where the person is on the page. It lives in the address, so that Back and reloading work.
import { useEffect, useState } from 'preact/hooks';

export interface Place {
  view?: string;
  agent?: string;
  thread?: string;
}

function current(): Place {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function linkTo(place: Place): string {
  return `#${new URLSearchParams(Object.entries(place).filter(([, value]) => value) as string[][]).toString()}`;
}

export function usePlace(): Place {
  const [place, setPlace] = useState(current);
  useEffect(() => addEventListener('hashchange', () => setPlace(current())), []);
  return place;
}
