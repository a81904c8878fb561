# One server, which keeps its jobs and its cache on a volume.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - server.yaml
components:
  - ../../components/common
  - ../../components/server
configMapGenerator:
  - name: mipforge-settings
    literals:
      - MIPFORGE_BACKEND=cpu
      - MIPFORGE_CACHE_SIZE=10GiB
