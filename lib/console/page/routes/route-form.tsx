import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RouteChange } from '../../actions/route-changes.js';
import { blankRoute, blankTarget, type RouteDraft } from '../../route-draft/draft.js';
import { ask, type Result, refreshAll, useQuery, useTask } from '../api.js';
import { Card, Check, Choice, Form, Loaded, Outcome, Screen, TextField } from '../parts.js';
import { confirmChange } from './change-preview.js';
import { HmacFields } from './hmac-fields.js';
import { itemProps } from './list-fields.js';
import { TargetFields } from './target-fields.js';

type About = Result<'about'>;
type TextKey = 'provider' | 'secret' | 'mode' | 'workflowUrl' | 'otherKeys';

interface RouteFormProps {
  readonly about: About;
  /** This is absent for a new route. */
  readonly route?: Result<'routeDraft'>;
  readonly returnTo?: string;
}

export function RouteForm({ about, route: latest, returnTo }: RouteFormProps): VNode {
  // The route may be loaded again, but the draft still comes from the version that was opened.
  const [route] = useState(latest);
  const [firstDestination = ''] = about.destinations;
  const [draft, setDraft] = useState(route?.draft ?? blankRoute(firstDestination));
  const [name, setName] = useState(route?.name ?? '');
  const [unguessable, setUnguessable] = useState(false);
  const task = useTask();
  const triggers = useQuery('triggers', {}).value;
  const set = (changes: Partial<RouteDraft>): void => setDraft((last) => ({ ...last, ...changes }));
  const bind = (key: TextKey): { value: string; onChange: (value: string) => void } => ({
    value: draft[key],
    onChange: (value) => set({ [key]: value }),
  });
  const provider = about.providers.find(({ id }) => id === draft.provider);

  async function proposedChange(): Promise<RouteChange> {
    if (route) return { kind: 'edit', name, draft, opened: route.version };
    return {
      kind: 'add',
      name: unguessable ? await ask('unguessableName', { name: name.trim() }) : name.trim(),
      draft,
    };
  }
  const save = (): void =>
    task.run(async () => {
      const formAddress = location.hash;
      const change = await proposedChange();
      const preview = await ask('previewRouteChange', { change });
      // Saving takes seconds, and the operator may be typing on another page by then.
      const onDone = (): void => {
        if (location.hash === formAddress) location.assign(returnTo ?? `#/routes/${change.name}`);
      };
      // A new route replaces nothing, so it needs a confirmation only if there is a warning.
      if (route || preview.effects.length > 0) return void confirmChange({ change, preview, onDone });
      await ask('changeRoute', { change });
      onDone();
      refreshAll();
      return undefined;
    });

  return (
    <Screen title={route ? `Edit ${route.name}` : 'New route'} lead="It takes effect in seconds, with no deploy.">
      <Form onSubmit={save}>
        <Card title="Sender">
          <div class="grid fields">
            <TextField
              label="Name"
              value={name}
              onChange={setName}
              disabled={!!route}
              hint="The URL is /<name>/webhook."
            />
            <Choice
              label="Provider"
              {...bind('provider')}
              disabled={!!route}
              options={about.providers.map(({ id }) => id).sort()}
              hint="It cannot be changed later."
            />
            {provider?.hasSecret && (
              <TextField
                label="Secret name"
                {...bind('secret')}
                placeholder={`${draft.provider}-hook`}
                hint="Set its value on the next page."
              />
            )}
            <Choice
              label="Mode"
              {...bind('mode')}
              options={[
                ['async', 'async: answer at once'],
                ['sync', 'sync: relay the answer'],
                ['proxy', 'proxy: pass paths through'],
              ]}
            />
          </div>
          {!route && <Check label="Make the name unguessable" checked={unguessable} onChange={setUnguessable} />}
        </Card>
        {draft.provider === 'hmac' && <HmacFields texts={draft.hmac} onChange={(hmac) => set({ hmac })} />}
        <Card title="Targets">
          {draft.targets.some(({ conditions }) => conditions.length > 0) && (
            <p class="muted">
              Every target whose conditions all hold gets the event. An event that matches no target is dropped. Each
              field is one value, commas included. For spaces at its ends or a line break, put it in double quotes, as
              in <code>" a\n"</code>.
            </p>
          )}
          {itemProps(draft.targets, (targets) => set({ targets })).map((props) => (
            <TargetFields
              key={props.number}
              {...props}
              destinations={about.destinations}
              hasChannels={!!provider?.hasChannels}
              takesConditions={draft.mode !== 'proxy'}
              published={triggers?.[props.item.destination]}
            />
          ))}
          <div>
            <button type="button" onClick={() => set({ targets: [...draft.targets, blankTarget(firstDestination)] })}>
              Add a target
            </button>
          </div>
        </Card>
        <Card title="More">
          <TextField
            label="Link to the workflow in n8n"
            {...bind('workflowUrl')}
            placeholder="https://n8n.example.com/workflow/…"
          />
          <TextField
            label="Other keys"
            lines={4}
            {...bind('otherKeys')}
            placeholder={'rateLimit: { perMinute: 60 }\ndebounce: { by: body.id, seconds: 10 }'}
            hint="Any key of a route that has no field above, such as orderBy, debounce or batch, in YAML."
          />
        </Card>
        <Outcome task={task} />
        <div class="row">
          <button type="submit" class="primary">
            {route ? 'Save changes' : 'Create route'}
          </button>
          <a class="button" href={returnTo ?? (route ? `#/routes/${route.name}` : '#/routes')}>
            Cancel
          </a>
        </div>
      </Form>
    </Screen>
  );
}

export function EditRoute({ name, about, fromOverview }: { name: string; about: About; fromOverview: boolean }): VNode {
  return (
    <Loaded query={useQuery('routeDraft', { name })}>
      {(route) => <RouteForm about={about} route={route} returnTo={fromOverview ? '#/' : undefined} />}
    </Loaded>
  );
}
