# Workers for an existing Temporal cluster and bucket. Set the image and the
# settings below, then: kubectl apply -k infra/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker.yaml
images:
  - name: topogrid-worker
    newName: registry.example.com/topogrid-worker
    newTag: local
configMapGenerator:
  - name: topogrid-worker
    literals:
      - TEMPORAL_ADDRESS=temporal-frontend.temporal.svc:7233
      - TEMPORAL_NAMESPACE=default
      - TOPOGRID_STORE=s3://your-bucket?region=us-east-1
