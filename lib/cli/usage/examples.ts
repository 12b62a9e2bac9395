export type Example = readonly [purpose: string, commandLine: string];

/** The examples that `--help` shows, by the command's path. The empty path is the program itself. */
export const EXAMPLES: Readonly<Record<string, readonly Example[]>> = {
  '': [
    ['Start a new app in this folder', 'n8n-gate init'],
    ['Run it locally, in front of your own n8n', 'n8n-gate dev --n8n http://127.0.0.1:5678'],
    ['Send it a signed request. With N8N_GATE_DATA set, leave --data out', 'n8n-gate send github --data .n8n-gate'],
    ['Check the deployed gateway', 'n8n-gate doctor --profile production'],
  ],
  init: [['Write a new app into the folder hooks', 'n8n-gate init hooks']],
  import: [
    [
      'Propose routes for a running n8n. The API key comes from N8N_API_KEY or a prompt',
      'n8n-gate import --n8n http://127.0.0.1:5678 --out gateway.yaml',
    ],
    ['Print routes for a folder of exported workflows', 'n8n-gate import --from workflows'],
  ],
  schema: [['Save the schema for your editor', 'n8n-gate schema > gateway.schema.json']],
  check: [
    ['Validate gateway.yaml', 'n8n-gate check'],
    ['Validate one environment, without a trial synthesis', 'n8n-gate check --env prod --no-synth'],
    ['Print another file with its defaults', 'n8n-gate check --config staging.yaml --json'],
  ],
  test: [
    ['Run the cases in tests/, in every environment', 'n8n-gate test'],
    ['Run one file, with the routes of one environment', 'n8n-gate test tests/orders.yaml --env prod'],
    ['Add a case for an event that the gateway has stored', 'n8n-gate test --from ID --out tests/orders.yaml'],
  ],
  diff: [
    ['Compare with a checkout of the main branch', 'n8n-gate diff --base ../main/gateway.yaml'],
    ['Write a comment for a pull request', 'n8n-gate diff --base ../main/gateway.yaml --markdown'],
  ],
  providers: [
    ['List the providers', 'n8n-gate providers'],
    ['See which secret Stripe needs', 'n8n-gate providers stripe'],
  ],
  dev: [
    ['Deliver to an n8n on this machine', 'n8n-gate dev --n8n http://127.0.0.1:5678'],
    ['Run a second gateway. N8N_GATE_DATA can also name the folder', 'n8n-gate dev --port 8081 --data .n8n-gate-2'],
  ],
  send: [
    ['Send a sample event to the local gateway', 'n8n-gate send github --data .n8n-gate'],
    ['Send your own body and event type', "n8n-gate send github --body issue.json --header 'X-GitHub-Event: issues'"],
    ["Wait for n8n's answer", 'n8n-gate send github --wait'],
  ],
  listen: [
    ["Copy a deployed route's new events to your own n8n", 'n8n-gate listen orders --to http://127.0.0.1:5678'],
    ['Start with the events of the last hour', 'n8n-gate listen orders --to http://127.0.0.1:5678 --since 1h'],
  ],
  status: [
    ['See what is wrong, and what to run next', 'n8n-gate status'],
    ['Read the health from a script', 'n8n-gate status --json'],
  ],
  'routes list': [['List the routes and their URLs', 'n8n-gate routes list']],
  'routes show': [["See a route's keys, and who changed them", 'n8n-gate routes show orders']],
  'routes add': [
    ['Add a route for Stripe', 'n8n-gate routes add payments --provider stripe --secret stripe-hook --to /webhook/pay'],
    [
      'Add a route from a file, with a URL that nobody can guess',
      'n8n-gate routes add crm --unguessable --file crm.yaml',
    ],
  ],
  'routes edit': [
    ['Deliver to another workflow', 'n8n-gate routes edit crm --to /webhook/crm-2'],
    ['Set one key and remove another', "n8n-gate routes edit crm --set 'rateLimit={ perMinute: 60 }' --unset dedupe"],
  ],
  'routes remove': [['Remove a route without being asked', 'n8n-gate routes remove crm --yes']],
  'routes pause': [
    ['Hold deliveries while you change the workflow', 'n8n-gate routes pause orders'],
    ['Hold every delivery to one n8n while you upgrade it', 'n8n-gate routes pause --destination n8n --for 30m'],
    ['Hold everything until you resume it', 'n8n-gate routes pause --all'],
  ],
  'routes resume': [
    ['Send the held deliveries', 'n8n-gate routes resume orders'],
    ['End a maintenance window early', 'n8n-gate routes resume --destination n8n'],
  ],
  'secrets set': [
    ['Type the value at a hidden prompt', 'n8n-gate secrets set stripe-hook'],
    ['Replace a leaked value with a new random one', 'n8n-gate secrets set crm-key --generate --force'],
  ],
  'secrets rotate': [['Read the new value from a file', 'n8n-gate secrets rotate stripe-hook < new-secret.txt']],
  'secrets list': [['See which secrets are missing', 'n8n-gate secrets list']],
  'deliveries list': [
    [
      "List a route's dead deliveries of the last two hours",
      'n8n-gate deliveries list --route orders --state dead --since 2h',
    ],
    ['List the deliveries whose workflow failed', 'n8n-gate deliveries list --execution failed'],
    ['Find the event for order 1042', 'n8n-gate deliveries list --search 1042 --since 7d'],
    ['List one type of event, up to an hour ago', 'n8n-gate deliveries list --type invoice.paid --until 1h'],
    ['List the events that were sent in one batch', 'n8n-gate deliveries list --batch ID'],
    ['Watch new deliveries as they come', 'n8n-gate deliveries list --route orders --follow'],
  ],
  'deliveries show': [
    ['See the attempts, and what the sender sent', 'n8n-gate deliveries show ID --body'],
    ['Save the body', 'n8n-gate deliveries show ID --save-body event.json'],
  ],
  'deliveries cancel': [
    ['Stop one pending delivery', 'n8n-gate deliveries cancel ID'],
    ["Stop all of a route's pending deliveries without being asked", 'n8n-gate deliveries cancel --route orders --yes'],
  ],
  'deliveries dismiss': [["Accept a route's failed executions", 'n8n-gate deliveries dismiss --route orders']],
  refusals: [
    ["See why a route's requests were refused in the last hour", 'n8n-gate refusals --route orders --since 1h'],
  ],
  replay: [
    ['Send one delivery again', 'n8n-gate replay ID'],
    ["Count a route's dead deliveries, and send nothing", 'n8n-gate replay --route orders --dry-run'],
    ['Send each event of a dead batch on its own', 'n8n-gate replay --batch ID'],
    ['Run the failed workflows of the last day again', 'n8n-gate replay --execution failed --since 1d'],
    [
      'After you fix a route, see where its waiting events would go',
      'n8n-gate replay --route orders --state pending --reroute --dry-run',
    ],
    ['Send a copy to a workflow that is listening in the editor', 'n8n-gate replay ID --to /webhook-test/orders'],
  ],
  'dlq list': [['See which deliveries died, and why', 'n8n-gate dlq list']],
  'dlq redrive': [['Replay all of them, once the cause is fixed', 'n8n-gate dlq redrive']],
  'dlq discard': [
    ['Take one delivery out of the DLQ', 'n8n-gate dlq discard ID'],
    ['Empty the DLQ', 'n8n-gate dlq discard --all'],
  ],
  doctor: [
    ['Check the deployed gateway', 'n8n-gate doctor --profile production'],
    ['Check the local gateway', 'n8n-gate doctor --data .n8n-gate'],
  ],
  selftest: [['Test a gateway after its first deploy', 'n8n-gate selftest --stack acme-gateway --region eu-west-1']],
  console: [['Serve the console on a fixed port', 'n8n-gate console --port 8090']],
  completion: [
    ['bash: add this line to ~/.bashrc', 'eval "$(n8n-gate completion bash)"'],
    ['zsh: add this line to ~/.zshrc, after compinit', 'eval "$(n8n-gate completion zsh)"'],
    ['fish: add this line to ~/.config/fish/config.fish', 'n8n-gate completion fish | source'],
  ],
};
