apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      # Service links would turn each Service named mipforge-something into variables with the prefix of our settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: mipforge
          image: mipforge
          # So that `kubectl describe pod` shows why it stopped, such as a missing GPU.
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: presets
              mountPath: /etc/mipforge
              readOnly: true
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: presets
          configMap:
            name: mipforge-presets
        - name: tmp
          emptyDir:
            sizeLimit: 2Gi
