# API pods and workers, which share jobs through NATS JetStream and an S3 bucket.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - worker.yaml
  - nats.yaml
components:
  - ../../components/common
  - ../../components/server
configMapGenerator:
  - name: mipforge-settings
    literals:
      - MIPFORGE_BACKEND=cpu
      - MIPFORGE_QUEUE=nats://mipforge-nats:4222
      - MIPFORGE_STORE=s3://YOUR-BUCKET/jobs
      - AWS_REGION=us-east-1
      # For a store other than Amazon's:
      # - AWS_ENDPOINT_URL=https://s3.example.com
