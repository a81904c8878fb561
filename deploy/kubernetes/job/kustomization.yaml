# Converts one S3 prefix into another, in shards, on GPU nodes. It needs no server and no queue.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mipforge
resources:
  - job.yaml
components:
  - ../components/common
  - ../components/gpu
configMapGenerator:
  - name: mipforge-convert
    literals:
      - INPUT=s3://YOUR-BUCKET/source
      - OUTPUT=s3://YOUR-BUCKET/textures
      - AWS_REGION=us-east-1
      # For a store other than Amazon's:
      # - AWS_ENDPOINT_URL=https://s3.example.com
# With more shards than completions, some files would silently go unconverted.
# An overlay that changes completions must repeat this.
replacements:
  - source: {kind: Job, fieldPath: spec.completions}
    targets:
      - select: {kind: Job}
        fieldPaths: ["spec.template.spec.containers.[name=mipforge].args.1"]
        options: {delimiter: "=", index: 1}
