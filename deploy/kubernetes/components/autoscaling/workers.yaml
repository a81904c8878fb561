apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: mipforge-worker
spec:
  scaleTargetRef:
    name: mipforge-worker
  minReplicaCount: 1
  maxReplicaCount: 16
  triggers:
    - type: nats-jetstream
      metadata:
        # KEDA asks from its own namespace, so this names ours.
        natsServerMonitoringEndpoint: mipforge-nats.mipforge.svc:8222
        account: $G
        stream: MIPFORGE
        consumer: workers
        # Jobs, queued or running, for each worker pod.
        lagThreshold: "50"
