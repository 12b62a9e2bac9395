# yaml-language-server: $schema=gateway.schema.json
# The example gateway: `npm start` runs it locally, and `npx cdk synth` makes its stacks.
name: example

destinations:
  n8n:
    url: http://n8n.internal:5678
    signingSecret: n8n-signing

routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
  stripe: { provider: stripe, secret: stripe-hook, to: /webhook/stripe }
  slack: { provider: slack, secret: slack-signing, to: /webhook/slack }
  partner: { provider: api-key, secret: partner-key, to: /webhook/partner }
