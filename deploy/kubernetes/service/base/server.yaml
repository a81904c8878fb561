# No disruption budget: for one pod, it would either allow everything or block every node drain.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mipforge
  labels: &labels
    app.kubernetes.io/name: mipforge
    app.kubernetes.io/component: service
spec:
  # The queue is in this process. For more than one, use the cluster.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      # Longer than the drain's delay and timeout, and the 3 s that giving jobs back may take.
      terminationGracePeriodSeconds: 60
      containers:
        - name: mipforge
          args: [serve, --config=/etc/mipforge/mipforge.toml, --drain-delay=5s, --drain-timeout=45s]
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
          # Threads follow the CPU limit, and the memory budget is half the memory limit.
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          volumeMounts:
            - name: data
              mountPath: /data
      volumes:
        - name: data
          persistentVolumeClaim:
            claimName: mipforge-data
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mipforge-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 100Gi
---
apiVersion: v1
kind: Service
metadata:
  name: mipforge
spec:
  selector:
    app.kubernetes.io/name: mipforge
    app.kubernetes.io/component: service
  ports:
    - name: api
      port: 8080
      targetPort: api
