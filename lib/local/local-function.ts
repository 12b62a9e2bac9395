import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Worker } from 'node:worker_threads';
import { describeError } from '../../lambda/model/errors.js';
import { SECOND } from '../../lambda/model/time.js';
import type { LocalConnection } from '../ops/running.js';
import { packageFile } from '../package-files.js';
import type { Found } from './templates.js';

export interface FunctionProperties {
  readonly Handler: string;
  readonly Timeout: number;
  readonly LoggingConfig: { readonly LogGroup: string };
  readonly Environment: { readonly Variables: Readonly<Record<string, string>> };
}

export interface Invocation {
  readonly id: number;
  readonly payload: string;
  readonly endsAt: number;
}

export interface Completion {
  readonly id: number;
  readonly result?: string;
  readonly error?: string;
}

interface Instance {
  readonly worker: Worker;
  readonly waiting: Map<number, (completion: Completion) => void>;
}

/** Lambda's limit on a synchronous event, and on its result. */
const MAX_PAYLOAD_BYTES = 6 * 1024 * 1024;

export class PayloadTooLarge extends Error {}

export interface FunctionOptions {
  readonly connection: LocalConnection;
  /** Each has its own memory, and so its own caches. Unlike Lambda's, one takes many invocations at a time. */
  readonly instances: number;
  readonly onLine: (line: string) => void;
}

/** A function from the template, run from its own bundle with its own environment and nothing of ours. */
export class LocalFunction {
  private readonly instances: (Instance | undefined)[] = [];
  private invocations = 0;
  private stopped = false;

  constructor(
    readonly resource: Found<FunctionProperties>,
    private readonly options: FunctionOptions,
  ) {}

  /** Loads the bundle now, so that the first request does not wait for it. */
  warm(): void {
    for (let slot = 0; slot < this.options.instances; slot += 1) this.instance(slot);
  }

  async invoke<Result>(event: unknown): Promise<Result> {
    if (this.stopped) throw new Error('The gateway is stopping.');
    const payload = JSON.stringify(event);
    if (Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES) throw new PayloadTooLarge('The event is over 6 MiB.');
    const id = this.invocations++;
    const { worker, waiting } = this.instance(id % this.options.instances);
    const timeout = this.resource.Properties.Timeout * SECOND;
    const timer = setTimeout(() => waiting.get(id)?.({ id, error: `Timed out after ${timeout / SECOND} s.` }), timeout);
    const { result = 'null', error } = await new Promise<Completion>((resolve) => {
      waiting.set(id, resolve);
      worker.postMessage({ id, payload, endsAt: Date.now() + timeout } satisfies Invocation);
    });
    clearTimeout(timer);
    waiting.delete(id);
    if (error !== undefined) throw new Error(error);
    if (Buffer.byteLength(result) > MAX_PAYLOAD_BYTES) throw new Error('The result is over 6 MiB.');
    return JSON.parse(result);
  }

  /** Ends the instances wherever they are, as a crash would. The next invocation starts a fresh one. */
  async kill(): Promise<void> {
    await Promise.all(this.instances.splice(0).map((instance) => instance?.worker.terminate()));
  }

  stop(): Promise<void> {
    this.stopped = true;
    return this.kill();
  }

  private instance(slot: number): Instance {
    const running = this.instances[slot];
    if (running) return running;
    const { Properties, Metadata } = this.resource;
    const [module, handler] = Properties.Handler.split('.');
    const worker = new Worker(packageFile('dist', 'function-host.mjs'), {
      workerData: { file: join(Metadata?.['aws:asset:path'] ?? '', `${module}.mjs`), handler },
      env: { ...Properties.Environment.Variables, ...sdkEnvironment(this.options.connection) },
      execArgv: [],
      stdout: true,
      stderr: true,
    });
    const instance: Instance = { worker, waiting: new Map() };
    let cause = 'The function was stopped.';
    for (const input of [worker.stdout, worker.stderr]) createInterface({ input }).on('line', this.options.onLine);
    worker.on('message', (completion: Completion) => instance.waiting.get(completion.id)?.(completion));
    worker.on('error', (error) => {
      cause = describeError(error);
    });
    worker.on('exit', () => {
      if (this.instances[slot] === instance) this.instances[slot] = undefined;
      for (const [id, complete] of instance.waiting) complete({ id, error: cause });
    });
    this.instances[slot] = instance;
    return instance;
  }
}

export function sdkEnvironment({ region, credentials, endpoints }: LocalConnection): Record<string, string> {
  const urls = Object.entries(endpoints).map(([service, url]) => [
    `AWS_ENDPOINT_URL_${service.toUpperCase().replace('-', '_')}`,
    url,
  ]);
  return {
    ...Object.fromEntries(urls),
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: 'true',
    // The user's own AWS settings have no place in here.
    AWS_CONFIG_FILE: packageFile('dist', 'no-such-file'),
    AWS_SHARED_CREDENTIALS_FILE: packageFile('dist', 'no-such-file'),
  };
}
