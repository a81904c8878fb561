apiVersion: batch/v1
kind: Job
metadata:
  name: mipforge-convert
  labels: &labels
    app.kubernetes.io/name: mipforge
    app.kubernetes.io/component: convert
spec:
  # Each pod takes the shard that JOB_COMPLETION_INDEX names.
  completionMode: Indexed
  completions: 16
  parallelism: 4
  # For crashes, kills for lack of memory, and exit status 3: a device fault, or no hardware GPU.
  # A retry skips the files that are done.
  backoffLimitPerIndex: 3
  podFailurePolicy:
    rules:
      # Eviction, preemption or a lost node: start again without using up a retry.
      - action: Ignore
        onPodConditions:
          - {type: DisruptionTarget, status: "True"}
      # A bad file would fail again. The rest of its shard is done, and the other shards go on.
      - action: FailIndex
        onExitCodes: {containerName: mipforge, operator: In, values: [1]}
      # Wrong usage would fail in every shard.
      - action: FailJob
        onExitCodes: {containerName: mipforge, operator: In, values: [2]}
  # A week to read the logs.
  ttlSecondsAfterFinished: 604800
  template:
    metadata:
      labels: *labels
    spec:
      restartPolicy: Never
      containers:
        - name: mipforge
          args:
            - convert
            - --shards=COMPLETIONS
            - --config=/etc/mipforge/mipforge.toml
            - --output=$(OUTPUT)
            - $(INPUT)
          envFrom:
            - configMapRef: {name: mipforge-convert}
            - secretRef: {name: mipforge-s3, optional: true}
          # Decoding is on the CPU, and too few cores leave the GPU idle.
          resources:
            requests: {cpu: "3", memory: 8Gi}
            limits: {cpu: "8", memory: 8Gi}
