export const METRIC_NAMESPACE = 'n8n-gate';
/** The only dimension, which holds the gateway's name. Each further one would multiply the series that CloudWatch bills for. */
export const METRIC_DIMENSION = 'service';

export const METRIC_UNITS = {
  Backlog: 'Count',
  OpenCircuits: 'Count',
  OldestWaitingAge: 'Seconds',
} as const;

export type MetricName = keyof typeof METRIC_UNITS;
