# Gives an NVIDIA GPU to each pod that converts in bulk. A cluster's API pods stay on the CPU.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: pod.yaml
    target:
      labelSelector: app.kubernetes.io/component in (service, worker, convert)
