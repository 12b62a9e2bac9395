# yaml-language-server: $schema=../gateway.schema.json
# n8n's own VPC, looked up with your credentials. Its private subnets have NAT.
name: acme
aws:
  account: "111122223333"
  region: eu-west-1
  vpcId: vpc-0123456789abcdef0
  n8nSecurityGroupId: sg-0123456789abcdef0
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
