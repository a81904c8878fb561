apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      # Where NVIDIA's runtime is not the nodes' default:
      # runtimeClassName: nvidia
      tolerations:
        - key: nvidia.com/gpu
          operator: Exists
          effect: NoSchedule
      containers:
        - name: mipforge
          env:
            - name: MIPFORGE_BACKEND
              value: gpu
            # Without it, a pod that cannot see its GPU would crawl along on Mesa's software adapter.
            - name: MIPFORGE_REQUIRE_HARDWARE
              value: "true"
          resources:
            limits:
              nvidia.com/gpu: 1
