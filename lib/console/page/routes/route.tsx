import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { groupSelectorOf, secretsOf } from '../../../../lambda/model/routing/route.js';
import { linkTo } from '../address.js';
import { ask, type Result, refreshAll, useQuery, useTask } from '../api.js';
import { RouteStatus, useHealth } from '../health/health.js';
import { Problems } from '../health/problems.js';
import { RouteFlow } from '../health/route-flow.js';
import { Card, Copy, Facts, Form, Loaded, Outcome, Screen, TextField } from '../parts.js';
import { BurstRuleText } from './burst-rule.js';
import { previewAndConfirm } from './change-preview.js';
import { Changes } from './changes.js';
import { PauseButton } from './pause.js';
import { SecretForm } from './secret-form.js';
import { TriggerCard, TriggersCard } from './triggers.js';

const MAX_REPLY_SHOWN = 5000;

function SendTest({ name }: { name: string }): VNode {
  const [body, setBody] = useState('');
  const [sent, setSent] = useState<Result<'send'>>();
  const task = useTask();
  const send = (): void =>
    task.run(async () => {
      setSent(undefined);
      setSent(await ask('send', { name, body }));
      return undefined;
    });
  return (
    <Card title="Send a test">
      <Form onSubmit={send}>
        <TextField
          label="Body"
          lines={4}
          value={body}
          onChange={setBody}
          placeholder="Leave it empty for a typical event"
          hint="It is signed as the provider would sign it, and runs the real workflow."
        />
        <div>
          <button type="submit" class="primary">
            Send test
          </button>
        </div>
      </Form>
      <Outcome task={task} />
      {sent && (
        <p
          class={`notice ${sent.status >= 400 ? 'bad' : sent.outcome === 'accepted' && !sent.heldIds ? 'good' : 'warn'}`}
          role="status"
        >
          <span>
            The gateway answered {sent.status}. {sent.description}
          </span>
          {sent.deliveryIds.length === 1 && <a href={`#/deliveries/${sent.deliveryIds[0]}`}>See its delivery</a>}
          {sent.deliveryIds.length > 1 && (
            <a href={linkTo('deliveries', { search: sent.eventId })}>See its deliveries</a>
          )}
          {sent.deliveryIds.length === 0 && sent.reason && sent.outcome !== 'unknown' && (
            <a href={`#/events/${sent.eventId}`}>See the event</a>
          )}
        </p>
      )}
      {sent?.body && <pre>{sent.body.slice(0, MAX_REPLY_SHOWN)}</pre>}
      {sent && sent.body.length > MAX_REPLY_SHOWN && (
        <p class="muted">The reply is longer, and only its start is shown.</p>
      )}
    </Card>
  );
}

function Secrets({ names }: { names: readonly string[] }): VNode {
  const query = useQuery('secrets', {}, 30_000);
  return (
    <Card title="Secrets">
      <Loaded query={query}>
        {(all) =>
          all
            .filter(({ name }) => names.includes(name))
            .map((one) => <SecretForm key={one.name} secret={one} canRotate />)
        }
      </Loaded>
    </Card>
  );
}

function RouteCards({ route }: { route: NonNullable<Result<'route'>> }): VNode {
  const { name, url, status, paused, owner, mode, spec, yaml, version, trigger, burstRule } = route;
  const written = owner === 'file' ? 'gateway.yaml. To change the route, edit that file and deploy.' : 'An operator';
  return (
    <div class="grid">
      <div class="stack">
        <Card title="Details">
          <Facts
            of={{
              Status: <RouteStatus route={route} />,
              URL: (
                <span class="row">
                  <code>{url}</code>
                  <Copy text={url} label="Copy the URL" />
                </span>
              ),
              Aliases: route.aliasUrls && (
                <div class="stack">
                  {route.aliasUrls.map((alias) => (
                    <div class="row" key={alias}>
                      <code>{alias}</code>
                      <Copy text={alias} label={`Copy ${alias}`} />
                    </div>
                  ))}
                </div>
              ),
              Bursts: burstRule && <BurstRuleText rule={burstRule} by={groupSelectorOf(spec)} />,
              Owner: spec.owner,
              Source: trigger ? 'Its workflow. To change or close the trigger, change the workflow in n8n.' : written,
              Workflow: spec.workflowUrl && /^https?:/i.test(spec.workflowUrl) && (
                <a href={spec.workflowUrl} target="_blank" rel="noreferrer">
                  Open in n8n
                </a>
              ),
              Activity: <a href={`#/deliveries?route=${name}`}>Deliveries</a>,
            }}
          />
          {!trigger && <pre>{yaml}</pre>}
        </Card>
        {trigger && <TriggerCard trigger={trigger} />}
        <Changes name={name} routeState={`${version} ${status} ${paused}`} canUndo={owner === 'operator'} />
      </div>
      <div class="stack">
        {spec.to.length > 0 && <RouteFlow name={name} />}
        {mode !== 'proxy' && !(trigger && spec.disabled) && <SendTest name={name} />}
        {secretsOf(spec).length > 0 && <Secrets names={[...new Set(secretsOf(spec))]} />}
      </div>
    </div>
  );
}

function RemovedRoute({ name }: { name: string }): VNode {
  return (
    <>
      <p class="notice">
        <span>This route has been removed, and its senders get 404. What it had accepted is still listed.</span>
        <a href={linkTo('deliveries', { route: name })}>See its deliveries</a>
      </p>
      <Changes name={name} routeState="removed" canUndo />
    </>
  );
}

export function Route({ name }: { name: string }): VNode {
  const query = useQuery('route', { name }, 5000);
  const task = useTask();
  const change = (work: () => Promise<unknown>) => (): void =>
    task.run(async () => {
      await work();
      refreshAll();
      return undefined;
    });
  const remove = (): void => task.run(() => previewAndConfirm({ kind: 'remove', name }));
  const route = query.value;
  const problems = useHealth().value?.routes.find((one) => one.name === name)?.problems ?? [];
  const actions = route && (
    <>
      <PauseButton route={route} />
      {route.owner === 'operator' && (
        <>
          <button type="button" onClick={change(() => ask('disable', { name, disabled: !route.spec.disabled }))}>
            {route.spec.disabled ? 'Enable' : 'Disable'}
          </button>
          <button type="button" class="danger" onClick={remove}>
            Remove
          </button>
          <a class="button" href={`#/routes/${name}/edit`}>
            Edit
          </a>
        </>
      )}
    </>
  );
  return (
    <Screen title={name} lead={route?.trigger ? <bdi>{route.trigger.workflowName}</bdi> : 'Route'} actions={actions}>
      <Outcome task={task} />
      {problems.length > 0 && <Problems problems={problems} />}
      {route?.triggers && route.sync && <TriggersCard triggers={route.triggers} sync={route.sync} />}
      <Loaded query={query}>
        {(loaded) => (loaded ? <RouteCards route={loaded} /> : <RemovedRoute name={name} />)}
      </Loaded>
    </Screen>
  );
}
