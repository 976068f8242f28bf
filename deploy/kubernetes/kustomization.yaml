# Two collectors in front of a ClickHouse server or cluster that you run. docs/deploy.md makes the Secret that they need.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - collector.yaml

images:
  # Your build of deploy/Dockerfile.
  - name: otel-audit
    newName: registry.example.com/otel-audit
    newTag: 0.1.0

configMapGenerator:
  - name: otel-audit
    files:
      - otel-config.yaml
