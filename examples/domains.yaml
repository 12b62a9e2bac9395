# yaml-language-server: $schema=../gateway.schema.json
# A custom domain for everyone, with n8n's links at its root, and another for partners with certificates.
name: acme
aws:
  vpcId: vpc-0123456789abcdef0
  subnetIds: [subnet-0123456789abcde0a, subnet-0123456789abcde0b]
  n8nSecurityGroupId: sg-0123456789abcdef0
  domain:
    name: hooks.example.com
    hostedZone: { id: Z0123456789ABC, name: example.com }
  mutualTls:
    name: partners.example.com
    certificateArn: arn:aws:acm:eu-west-1:111122223333:certificate/12345678-1234-1234-1234-123456789012
    truststore: s3://acme-truststores/partners.pem
destinations:
  n8n: { url: "http://n8n.internal:5678", signingSecret: n8n-signing }
proxy: { route: links }
routes:
  bot: { provider: slack, secret: slack-signing, mode: sync, to: /webhook/slack-command }
  links: { provider: none, mode: proxy, to: [/webhook-waiting, /form-waiting, /form/contact] }
  orders:
    provider: hmac
    secret: partner
    signs: extended
    clientCertificate: { subject: "CN=*.partner.example, O=Partner" }
    to: /webhook/orders
