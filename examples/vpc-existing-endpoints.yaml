# yaml-language-server: $schema=../gateway.schema.json
# Isolated subnets that have their endpoints already, as for a second gateway in one VPC.
name: acme
aws:
  vpcId: vpc-0123456789abcdef0
  subnetIds: [subnet-0123456789abcde0a, subnet-0123456789abcde0b]
  n8nSecurityGroupId: sg-0123456789abcdef0
  isolated: true
  existingEndpoints: [dynamodb, s3, sqs, secretsmanager]
  createEndpoints: false
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
