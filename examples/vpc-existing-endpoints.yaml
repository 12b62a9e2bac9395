# yaml-language-server: $schema=../gateway.schema.json
# Isolated subnets that have their endpoints already, as for a second gateway in one VPC.
name: acme
aws:
  vpcId: vpc-0abc
  subnetIds: [subnet-0a, subnet-0b]
  n8nSecurityGroupId: sg-0abc
  isolated: true
  existingEndpoints: [dynamodb, s3, sqs, secretsmanager]
  createEndpoints: false
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
