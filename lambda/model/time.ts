// Times and durations are milliseconds everywhere, unless a name says otherwise.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export function unixSeconds(time: number): number {
  return Math.floor(time / SECOND);
}
