# The admin port of servers and workers, and the probes on it.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: probes.yaml
    target:
      kind: Deployment
