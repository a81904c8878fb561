# One server is enough: it holds only job ids, and whatever it loses is announced again from the store.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mipforge-nats
  labels: &labels
    app.kubernetes.io/name: mipforge-nats
spec:
  serviceName: mipforge-nats
  replicas: 1
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: nats
          image: docker.io/library/nats:2.15-alpine
          command: [nats-server, --jetstream, --store_dir=/data, --port=4222, --http_port=8222]
          ports:
            - name: client
              containerPort: 4222
            - name: monitor
              containerPort: 8222
          livenessProbe:
            httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /healthz, port: monitor}
            periodSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 1Gi
---
apiVersion: v1
kind: Service
metadata:
  name: mipforge-nats
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: mipforge-nats
  ports:
    - name: client
      port: 4222
      targetPort: client
    - name: monitor
      port: 8222
      targetPort: monitor
---
# NATS has no password, so only Mipforge may use it, and only KEDA may watch it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mipforge-nats
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: mipforge-nats
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: mipforge
      ports:
        - port: client
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: keda
      ports:
        - port: monitor
