# A study on a Ray cluster of its own, for KubeRay 1.6 or later. See docs/clusters.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: pipesweep
spec:
  # With no entrypointNumCpus, Ray runs this in the head's pod, which has the volumes.
  entrypoint: pipesweep run /study/study.toml --out /results/study --address auto
  backoffLimit: 2  # each retry makes a new cluster, and resumes from the volume
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 3600  # time to copy the results out of the head's pod
  rayClusterSpec:
    rayVersion: "2.61.0"  # as in the Dockerfile
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # its cores are for the driver, not for actors
      template:
        spec:
          securityContext:
            fsGroup: 1000  # lets the image's user write to the volume
          containers:
            - name: head
              image: &image pipesweep:0.2.0  # put the name that you pushed it under
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
              volumeMounts:
                - {name: study, mountPath: /study, readOnly: true}
                - {name: results, mountPath: /results}
          volumes:
            - name: study
              configMap:
                name: pipesweep-study
            - name: results
              persistentVolumeClaim:
                claimName: pipesweep-results
    workerGroupSpecs:
      - groupName: solvers
        replicas: 1
        minReplicas: 0
        maxReplicas: 8
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: solvers
                image: *image
                resources:  # a pod holds one actor for each CPU
                  requests: {cpu: "8", memory: 8Gi}
                  limits: {cpu: "8", memory: 8Gi}
