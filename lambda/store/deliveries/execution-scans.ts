// What the forwarder keeps between its scans of a destination's failed executions. If it is lost, the next scans read
// each failure once more, and change no delivery twice.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { collect } from '../../async/collect.js';
import type { Table } from '../../aws/table.js';
import type { FailedStatus } from '../../model/n8n/execution.js';
import { DAY, unixSeconds } from '../../model/time.js';

/** A page of n8n's list, which holds the executions whose ids are under `below`. */
export interface ListPosition {
  readonly cursor: string;
  readonly below: number;
}

/** How far the scans have come in n8n's list of the executions that have one status. */
export interface ListProgress {
  /** Stands for the executions that have been dealt with. forwarder/executions/failure-list.ts makes these numbers. */
  readonly seen: readonly number[];
  /** For each execution whose data could not be read, when that was first and last tried. */
  readonly unread?: Readonly<Record<string, { readonly since: number; readonly triedAt: number }>>;
  /** Where to go on among the older pages. */
  readonly resumeAt?: ListPosition;
}

export type ScanProgress = Readonly<Partial<Record<FailedStatus, ListProgress>>>;

export interface ScanReport {
  readonly at: number;
  /** Why the scan could not read all that it had to, and since when scans have had a problem. */
  readonly problem?: string;
  readonly problemSince?: number;
}

interface ScanItem {
  readonly report: ScanReport;
  readonly progress: Uint8Array;
}

const KEPT_FOR = 7 * DAY;
const partitionOf = (destination: string): string => `executions#${destination}`;

/** The numbers are stored as the differences between them, which deflate to about a byte each. */
function encode(progress: ScanProgress): Buffer {
  const differences = (numbers: readonly number[]): number[] =>
    numbers.toSorted((a, b) => a - b).map((number, at, all) => number - (all[at - 1] ?? 0));
  return deflateRawSync(JSON.stringify(progress, (key, value) => (key === 'seen' ? differences(value) : value)));
}

function decode(bytes: Uint8Array): ScanProgress {
  const sums = (differences: readonly number[]): number[] => {
    let sum = 0;
    return differences.map((difference) => {
      sum += difference;
      return sum;
    });
  };
  return JSON.parse(inflateRawSync(bytes).toString(), (key, value) => (key === 'seen' ? sums(value) : value));
}

export class ExecutionScanStore {
  constructor(private readonly table: Table) {}

  async get(destination: string): Promise<{ readonly report?: ScanReport; readonly progress: ScanProgress }> {
    const item = await this.table.get<ScanItem>({ pk: partitionOf(destination), sk: '-' });
    return { report: item?.report, progress: item ? decode(item.progress) : {} };
  }

  /** This is for operators. It is a query, because that is all that the reader's role allows on this table. */
  async latestReport(destination: string): Promise<ScanReport | undefined> {
    const query = { where: 'pk = :pk', values: { pk: partitionOf(destination) }, select: '#report' };
    return (await collect(this.table.query<ScanItem>(query)))[0]?.report;
  }

  async save(destination: string, report: ScanReport, progress: ScanProgress): Promise<void> {
    await this.table.update(
      { pk: partitionOf(destination), sk: '-' },
      'SET #report = :report, #progress = :progress, #expiresAt = :expiresAt',
      { values: { report, progress: encode(progress), expiresAt: unixSeconds(this.table.runtime.now() + KEPT_FOR) } },
    );
  }
}
