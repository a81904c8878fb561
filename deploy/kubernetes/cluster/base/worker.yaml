apiVersion: apps/v1
kind: Deployment
metadata:
  name: mipforge-worker
  labels: &labels
    app.kubernetes.io/name: mipforge
    app.kubernetes.io/component: worker
# No replicas, so that applying this again does not undo the autoscaler's choice.
spec:
  # A surge would wait for a spare GPU, while jobs can wait in the queue.
  strategy:
    rollingUpdate: {maxUnavailable: 25%, maxSurge: 0}
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      # Short, for spot nodes. A job that is not done by then goes to another worker.
      terminationGracePeriodSeconds: 30
      containers:
        - name: mipforge
          args: [worker, --drain-timeout=20s]
          envFrom:
            - configMapRef: {name: mipforge-settings}
            - secretRef: {name: mipforge-s3, optional: true}
          # No less memory than the API pods, so that whatever they accept fits here.
          resources:
            requests: {cpu: "3", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mipforge-worker
spec:
  maxUnavailable: 50%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: mipforge
      app.kubernetes.io/component: worker
