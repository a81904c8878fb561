apiVersion: apps/v1
kind: Deployment
metadata:
  name: mipforge-api
  labels: &labels
    app.kubernetes.io/name: mipforge
    app.kubernetes.io/component: api
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      # Longer than the drain's delay and timeout, and the 3 s that giving jobs back may take.
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: mipforge
          args:
            - serve
            - --job-slots=0
            - --config=/etc/mipforge/mipforge.toml
            - --cache-size=4GiB
            - --drain-delay=10s
            - --drain-timeout=40s
          envFrom:
            - configMapRef: {name: mipforge-settings}
            - secretRef: {name: mipforge-s3, optional: true}
          env:
            - name: MIPFORGE_API_KEY
              valueFrom:
                secretKeyRef: {name: mipforge-api, key: key}
          ports:
            - name: api
              containerPort: 8080
          # These pods still convert whatever is not a job: /v1/mips and assets.
          resources:
            requests: {cpu: "1", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          volumeMounts:
            - name: cache
              mountPath: /data
      volumes:
        - name: cache
          emptyDir:
            sizeLimit: 8Gi
---
apiVersion: v1
kind: Service
metadata:
  name: mipforge
spec:
  selector:
    app.kubernetes.io/name: mipforge
    app.kubernetes.io/component: api
  ports:
    - name: api
      port: 8080
      targetPort: api
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mipforge-api
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: mipforge
      app.kubernetes.io/component: api
