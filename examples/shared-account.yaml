# yaml-language-server: $schema=../gateway.schema.json
# An account that has its own web ACL, key, logging role, topic and DNS.
name: acme
aws:
  vpcId: vpc-0123456789abcdef0
  subnetIds: [subnet-0123456789abcde0a, subnet-0123456789abcde0b]
  n8nSecurityGroupId: sg-0123456789abcdef0
  encryptionKey: arn:aws:kms:eu-west-1:111122223333:key/12345678-1234-1234-1234-123456789012
  accessLogs: existing-role
  firewall:
    { aclArn: "arn:aws:wafv2:eu-west-1:111122223333:regional/webacl/shared/12345678-1234-1234-1234-123456789012" }
  domain:
    name: api.example.com
    basePath: hooks
    certificateArn: arn:aws:acm:eu-west-1:111122223333:certificate/12345678-1234-1234-1234-123456789012
alarms: { topicArn: "arn:aws:sns:eu-west-1:111122223333:on-call" }
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
routes:
  github: { provider: github, secret: github-hook, to: /webhook/github }
