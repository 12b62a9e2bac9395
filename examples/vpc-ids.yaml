# yaml-language-server: $schema=../gateway.schema.json
# The same by explicit ids, which needs no look-up, and n8n behind a private certificate authority.
name: acme
aws:
  vpcId: vpc-0123456789abcdef0
  subnetIds: [subnet-0123456789abcde0a, subnet-0123456789abcde0b]
  n8nSecurityGroupId: sg-0123456789abcdef0
destinations:
  n8n:
    url: https://n8n.internal
    caSecret: n8n-ca # n8n-gate secrets set n8n-ca < ca.pem
    auth: { header: X-Gateway-Key, secret: n8n-key }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
