// What is kept for operators beside the deliveries.

export interface Rejection {
  readonly at: number;
  readonly requestId: string;
  /** Absent if the path named no route. */
  readonly route?: string;
  readonly ip: string;
  readonly status: number;
  /** A refusal's code, or `setup_token` for a value that an unsigned set-up request offered. */
  readonly reason: string;
  readonly hint: string;
  /** How many like it this verifier instance left out since it last kept one. */
  readonly skipped?: number;
}

export interface Drop {
  readonly at: number;
  readonly eventId: string;
  readonly route: string;
  readonly type?: string;
  readonly reason: string;
}

/** Something that an operator did. */
export interface Change {
  readonly at: number;
  readonly by: string;
  readonly route?: string;
  readonly action: string;
}
