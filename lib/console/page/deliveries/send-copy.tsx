import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { CUT_ANSWER_NOTE } from '../../../ops/advice/advice.js';
import { ask, type Input, type Result, useQuery, useTask } from '../api.js';
import { DialogButtons, openDialog } from '../dialog.js';
import { Form, Loaded, Outcome, TextField } from '../parts.js';

interface CopyProps {
  /** The id of a delivery or of a dropped event. */
  readonly id: string;
  readonly target: Input<'testPath'>;
}

function CopyForm({ id, suggested }: { id: string; suggested: string }): VNode {
  const [to, setTo] = useState(suggested);
  const [result, setResult] = useState<Result<'sendCopy'>>();
  const task = useTask();
  const send = (): void =>
    task.run(async () => {
      setResult(undefined);
      setResult(await ask('sendCopy', { id, to: to.trim() }));
      return undefined;
    });
  return (
    <Form onSubmit={send}>
      <p>
        Select "Execute workflow" in n8n's editor first. The copy has the event's body and headers, is sent once, and
        changes no delivery.
      </p>
      <TextField
        label="Test URL or path"
        value={to}
        onChange={setTo}
        hint="Only the path is used. The host is the destination's."
      />
      <Outcome task={task} />
      {result && (
        <p class={`notice ${result.advice ? 'bad' : 'good'}`} role="status">
          {result.status
            ? `n8n answered ${result.status} in ${result.latencyMs} ms.`
            : `There was no answer: ${result.error}.`}{' '}
          {result.advice?.meaning} {result.advice?.action}
          {result.isSplit && ' The copy had the whole body, not a chunk.'}
          {result.asBatch && ' The copy was a batch of this one event.'}
        </p>
      )}
      {result?.body && <pre>{result.body}</pre>}
      {result?.truncated && <small class="muted">{CUT_ANSWER_NOTE}</small>}
      <DialogButtons isBusy={task.busy}>
        <button type="submit" class="primary">
          Send the copy
        </button>
      </DialogButtons>
    </Form>
  );
}

function CopyDialog({ id, target }: CopyProps): VNode {
  return <Loaded query={useQuery('testPath', target)}>{(path) => <CopyForm id={id} suggested={path} />}</Loaded>;
}

export function SendCopyButton(props: CopyProps): VNode {
  const title = 'Send a copy to the editor';
  return (
    <button type="button" onClick={() => openDialog(title, <CopyDialog {...props} />)}>
      {title}
    </button>
  );
}
